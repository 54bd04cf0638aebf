#include "problem.hpp"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <numeric>
#include <set>
#include <stdexcept>

namespace race {

Problem full_problem(const thalweg::Matrix<double>& matrix) {
  const auto& csr = std::get<thalweg::Csr<double>>(matrix.form());
  const auto for_each_entry = [&](const auto& visit) {
    for (Index i = 0; i < csr.rows; ++i) {
      for (Index k = csr.row_offsets[i]; k < csr.row_offsets[i + 1]; ++k) {
        const Index j = csr.column_indices[k];
        visit(i, j, csr.values[k]);
        if (csr.triangle == thalweg::Triangle::lower && j != i) {
          visit(j, i, csr.values[k]);
        }
      }
    }
  };
  Problem problem;
  problem.rows = csr.rows;
  problem.offsets.resize(csr.rows + 1);
  for_each_entry([&](Index i, Index /*j*/, double /*value*/) { ++problem.offsets[i + 1]; });
  std::partial_sum(problem.offsets.begin(), problem.offsets.end(), problem.offsets.begin());
  problem.columns.resize(problem.offsets.back());
  problem.values.resize(problem.offsets.back());
  std::vector<int> next = problem.offsets;
  for_each_entry([&](Index i, Index j, double value) {
    problem.columns[next[i]] = static_cast<int>(j);
    problem.values[next[i]++] = value;
  });
  return problem;
}

Problem problem_named(const std::string& name, bool with_modes) {
  const std::size_t mark = name.find('@');
  const std::string source = name.substr(0, mark);
  const bool is_file = std::filesystem::exists(source);
  Problem problem =
      full_problem(is_file ? thalweg::read_matrix(source) : thalweg::generate(source));
  if (mark != std::string::npos) {
    problem.tolerance = std::stod(name.substr(mark + 1));
  }
  problem.b.assign(problem.rows, 1.0);
  if (!source.ends_with(".npz")) {
    problem.b = is_file ? multiply(problem, problem.b) : problem.b;
    return problem;
  }
  const auto beside = [&](const char* ending) {
    const auto path = std::filesystem::path(source).replace_extension(ending);
    if (!exists(path)) {
      return std::vector<double>();
    }
    const thalweg::Matrix<double> read = thalweg::read_matrix(path);
    const std::span<const double> items = std::get<thalweg::Dense<double>>(read.form()).values;
    return std::vector(items.begin(), items.end());
  };
  problem.b = thalweg::read_vector(std::filesystem::path(source).replace_extension(".b.npy"));
  if (with_modes) {
    problem.near_null_space = beside(".nns.npy");
  } else if (std::vector<double> nodes = beside(".coords.npy"); std::ssize(nodes) == problem.rows) {
    problem.coordinates = std::move(nodes);
  }
  return problem;
}

thalweg::Csr<double> view_of(const Problem& problem) {
  return {problem.rows, problem.rows, problem.offsets, problem.columns, problem.values};
}

std::vector<double> multiply(const Problem& problem, const std::vector<double>& x) {
  std::vector<double> y(problem.rows);
  for (Index i = 0; i < problem.rows; ++i) {
    for (int k = problem.offsets[i]; k < problem.offsets[i + 1]; ++k) {
      y[i] += problem.values[k] * x[problem.columns[k]];
    }
  }
  return y;
}

double objective(const Problem& problem, const std::vector<double>& x) {
  const std::vector<double> product = multiply(problem, x);
  return std::inner_product(x.begin(), x.end(), product.begin(), 0.0) / 2 -
         std::inner_product(x.begin(), x.end(), problem.b.begin(), 0.0);
}

bool has_blocks(const Problem& problem, int size) {
  if (problem.rows % size != 0) {
    return false;
  }
  Index padded = 0;
  for (Index top = 0; top < problem.rows; top += size) {
    std::set<int> blocks;
    for (int k = problem.offsets[top]; k < problem.offsets[top + size]; ++k) {
      blocks.insert(problem.columns[k] / size);
    }
    padded += std::ssize(blocks) * size * size;
  }
  return 2 * padded <= 3 * std::ssize(problem.values);
}

double relative_residual(const Problem& problem, const std::vector<double>& x) {
  double r_r = 0;
  double b_b = 0;
  for (Index i = 0; i < problem.rows; ++i) {
    long double r = problem.b[i];
    for (int k = problem.offsets[i]; k < problem.offsets[i + 1]; ++k) {
      r -= static_cast<long double>(problem.values[k]) * x[problem.columns[k]];
    }
    r_r += static_cast<double>(r * r);
    b_b += problem.b[i] * problem.b[i];
  }
  return std::sqrt(r_r / b_b);
}

void follow(Problem& problem, const thalweg::Result& result) {
  problem.steps = result.iterations;
  problem.slack = result.history[result.iterations - result.iterations / 10].objective -
                  result.history.back().objective;
}

void check_objective(const std::string& name, double reached, double expected, double slack) {
  if (!(std::abs(reached - expected) <= slack + 1e-6 * std::abs(expected))) {
    throw std::runtime_error(fmt::format("{} reached the objective {}, but Thalweg reached {}",
                                         name, reached, expected));
  }
}

}  // namespace race
