// thalweg solve --mpi. Each rank reads and holds only its own rows, and the first prints.
#include <array>
#include <exception>
#include <numeric>

#include "cli/attended_run.hpp"
#include "cli/console.hpp"
#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

Matrix<double> load_own_rows(const MatrixSource& source, const MpiWorld& world,
                             CollectiveIo& files) {
  bool is_generated = false;
  Matrix<double> matrix;
  world.run([&] {
    is_generated = names_generator(source.name);
    const std::vector<double> answers = world.gather(std::array{is_generated ? 1.0 : 0.0});
    if (std::ranges::adjacent_find(answers, std::not_equal_to{}) != answers.end()) {
      throw InvalidInput(source.name + ": is a file on only some of the ranks");
    }
    if (is_generated && source.triangle != Triangle::full) {
      throw InvalidInput("--triangle is for a file; a generator gives both triangles");
    }
    matrix = is_generated ? generate_rows(source.name, files.share()) : matrix;
  });
  return is_generated ? matrix : files.read_rows(source.name, source.triangle);
}

/// For an empty path, this fills the rank's part with `fallback`.
std::vector<double> load_own_items(const std::string& path, const Matrix<double>& own_rows,
                                   double fallback, const MpiWorld& world, CollectiveIo& files) {
  if (!path.empty()) {
    return files.read_vector(path, own_rows.columns());
  }
  std::vector<double> constant;
  world.run([&] { constant.assign(own_rows.rows(), fallback); });
  return constant;
}

Options load_own_options(const SolveRequest& request, Index rows, CollectiveIo& files) {
  Options options = request.options;
  const NearNullSource& source = request.near_null_space;
  if (!source.vectors_path.empty()) {
    options.near_null_space = files.read_array(source.vectors_path, rows);
  }
  files.read_mesh(source.coordinates_path, source.components_path, rows, options);
  if (!request.null_space_path.empty()) {
    options.null_space = NullSpace{files.read_array(request.null_space_path, rows)};
  }
  return options;
}

/// Returns the failure, if any, since the other outputs and the result must not be lost with it.
std::exception_ptr write_parts(const std::string& path, const std::vector<double>& x,
                               const CollectiveIo& files) {
  try {
    if (!path.empty()) {
      Console::instance().show("writing");
      files.write_vector(path, x);
    }
    return nullptr;
  } catch (const Error&) {
    return std::current_exception();
  }
}

}  // namespace

Reply run_over_ranks(const SolveRequest& request, const MpiWorld& world) {
  if (request.is_single() || request.matrix.symmetrize) {
    throw InvalidInput(
        "--mpi takes neither --symmetrize nor --precision single; --precision mixed steps in float "
        "too");
  }
  if (std::ranges::count(request.inputs(), standard_input) > 0 ||
      request.x0_path == standard_input) {
    throw InvalidInput("with --mpi every rank reads the input, so it must be in files");
  }
  world.run([&] {
    if (world.rank() == 0) {
      check_outputs(request, request.inputs());
    }
  });

  CollectiveIo files(world.communicator(),
                     std::lcm<Index>(6, std::max(request.options.block_size.value_or(1), 1)));
  const Matrix<double> matrix = load_own_rows(request.matrix, world, files);
  const std::vector<double> b = load_own_items(request.b_path, matrix, 1, world, files);
  std::vector<double> x = load_own_items(request.x0_path, matrix, 0, world, files);
  Options options = load_own_options(request, matrix.columns(), files);
  options.communicator = world.communicator();
  pass_on(files.notes());

  const double read_seconds = request.stopwatch.seconds();
  options.history = options.history || !request.report_path.empty();
  Result result = solve(matrix, b, x, attended(options, Task::solve));
  result.seconds.read = read_seconds;
  const std::exception_ptr failure = write_parts(request.output_path, x, files);
  const auto report_failure = [&] {
    if (failure) {
      std::rethrow_exception(failure);
    }
  };
  Reply reply{result.converged() ? success : not_converged, {}};
  if (failure) {
    reply.status = resource_failure;
  }
  world.run([&] {
    if (world.rank() == 0) {
      reply = finish_run(request, {}, {result}, {}, report_failure);
    }
  });
  return reply;
}

}  // namespace thalweg::cli
