// Races Thalweg against its peers. benchmarks/run starts it with a rank per core.
#include <cblas.h>
#include <mpi.h>

#include <cstdio>
#include <exception>
#include <iostream>

#include "contest.hpp"

namespace {

/// Runs a race that the first argument names, and returns whether there is one.
bool race_by_name(const std::vector<std::string>& arguments) {
  const std::string& name = arguments.at(0);
  const std::vector<std::string> rest(arguments.begin() + 1, arguments.end());
  if (name == "field") {
    race::race_field(rest);
  } else if (name == "default") {
    race::race_default(rest);
  } else if (name == "time-steps") {
    race::race_time_steps(rest.at(0));
  } else if (name == "kernel") {
    for (const std::string& size : rest) {
      race::race_kernel(std::stoll(size));
    }
  } else if (name == "tall") {
    race::race_tall_regression();
  } else {
    return false;
  }
  return true;
}

/// Each argument is lstsq, batch, growth, dense:N, a generator, or a matrix file. With `solution`
/// among them, the last two are raced to their answers, and not over equal steps. Files after
/// `large` or `ranks` are raced as generators are.
void race_all(const std::vector<std::string>& arguments) {
  std::vector<std::string> specifications;
  std::vector<std::string> paths;
  std::vector<race::Index> dense_sizes;
  bool to_solution = false;
  bool on_ranks = false;
  bool are_large = false;
  bool is_steepest = false;
  for (const std::string& argument : arguments) {
    if (argument == "solution") {
      to_solution = true;
    } else if (argument == "ranks") {
      on_ranks = are_large = true;
    } else if (argument == "large") {
      are_large = true;
    } else if (argument == "steepest") {
      is_steepest = are_large = true;
    } else if (argument == "small-systems") {
      race::race_small_systems();
    } else if (argument == "many-sides") {
      race::race_many_sides();
    } else if (argument == "growth") {
      race::report_growth();
    } else if (argument == "lstsq") {
      race::race_lstsq();
    } else if (argument.starts_with("dense:")) {
      dense_sizes.push_back(std::stoll(argument.substr(argument.find(':') + 1)));
    } else {
      (are_large || argument.find(':') != std::string::npos ? specifications : paths)
          .push_back(argument);
    }
  }
  race::report_bandwidth();
  if (on_ranks && !to_solution) {
    race::race_on_ranks(specifications);
  } else if (!to_solution) {
    race::race_large(specifications, is_steepest);
  } else if (!specifications.empty()) {
    race::race_to_solution(specifications, on_ranks);
  }
  if (!paths.empty()) {
    (to_solution ? race::race_default : race::race_files)(paths);
  }
  for (const race::Index size : dense_sizes) {
    race::race_dense(size);
  }
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  // PETSc's ranks have a core each.
  openblas_set_num_threads(1);
  try {
    race::start_petsc();
    if (const std::vector<std::string> arguments(argv + 1, argv + argc); !race_by_name(arguments)) {
      race_all(arguments);
    }
    race::stop_petsc();
  } catch (const std::exception& error) {
    std::cerr << "race: " << error.what() << '\n';
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Finalize();
}
