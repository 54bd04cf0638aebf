// thalweg solve --mpi. Each rank keeps its own rows of the matrix, and the first writes and prints.
#include <numeric>

#include "cli/attended_run.hpp"
#include "cli/inputs.hpp"
#include "cli/mesh_inputs.hpp"
#include "cli/outputs.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

Matrix<double> load_own_rows(const MatrixSource& source, const RowShare& share) {
  if (!names_generator(source.name)) {
    return read_rows(source.name, share, source.triangle);
  }
  if (source.triangle != Triangle::full) {
    throw InvalidInput("--triangle is for a file; a generator gives both triangles");
  }
  return generate_rows(source.name, share);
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
  const RowShare share{world.rank(), world.size(),
                       std::lcm<Index>(6, std::max(request.options.block_size.value_or(1), 1))};
  world.run([&] {
    if (world.rank() == 0) {
      check_outputs(request, request.inputs());
    }
  });

  Options options;
  Matrix<double> matrix;
  std::vector<double> b;
  std::vector<double> x;
  world.run([&] {
    matrix = load_own_rows(request.matrix, share);
    const Index size = matrix.columns();
    const auto own_part = [&](const std::string& path, double fallback) {
      if (path.empty()) {
        return std::vector<double>(matrix.rows(), fallback);
      }
      const std::vector<double> whole = load_vector(path, size, "rows", fallback);
      return std::vector<double>(whole.begin() + share.first(size),
                                 whole.begin() + share.end(size));
    };
    b = own_part(request.b_path, 1);
    x = own_part(request.x0_path, 0);
    const auto keep_own_rows = [&](std::optional<Matrix<double>>& vectors,
                                   const std::string& name) {
      if (vectors && vectors->rows() != size) {
        throw InvalidInput("the " + name + " must have as many rows as the matrix");
      }
      vectors = vectors ? std::optional(select_rows(*vectors, share)) : std::nullopt;
    };
    options = options_of(request, size);
    options.communicator = world.communicator();
    keep_own_rows(options.near_null_space, "near-null space");
    keep_own_part_of_mesh(options, request.near_null_space, size, share);
    if (options.null_space) {
      keep_own_rows(options.null_space->basis, "null space");
    }
  });

  const double read_seconds = request.stopwatch.seconds();
  options.history = options.history || !request.report_path.empty();
  Result result = solve(matrix, b, x, attended(options, Task::solve));
  result.seconds.read = read_seconds;
  Reply reply{result.converged() ? success : not_converged, {}};
  world.run([&] {
    const std::vector<double> whole = request.output_path.empty() ? x : world.gather(x);
    if (world.rank() == 0) {
      reply = finish_run(request, {}, {result}, whole);
    }
  });
  return reply;
}

}  // namespace thalweg::cli
