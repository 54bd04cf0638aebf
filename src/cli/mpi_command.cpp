// thalweg solve --mpi. Each rank keeps its own rows of the matrix, and the first writes and prints.
#include <numeric>

#include "api/collective_call.hpp"
#include "cli/attended_run.hpp"
#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
#include "generators/generators.hpp"
#include "io/formats.hpp"
#include "matrix/validate.hpp"

namespace thalweg::cli {
namespace {

Matrix<double> load_own_rows(const MatrixSource& source, const detail::RowShare& share) {
  if (names_generator(source.name)) {
    if (share.is_mirrored) {
      throw InvalidInput("--triangle is for a file; a generator gives both triangles");
    }
    return detail::generate_rows(source.name, share);
  }
  detail::InputFile file(source.name);
  Matrix<double> sifted = detail::single_matrix(file, detail::read_contents(file, {share}));
  if (sifted.rows() != sifted.columns()) {
    file.fail("the matrix must be square");
  }
  if (share.is_mirrored && sifted.triangle() == Triangle::full) {
    sifted = sifted.with_triangle(source.triangle);
    detail::check_indices(sifted, 1);
  }
  return detail::rows_of(sifted, share.of(sifted.rows()));
}

/// Empty on all ranks but the first.
std::vector<double> gather_on_first(detail::Comm& comm, const std::vector<double>& own) {
  const auto bytes = std::as_bytes(std::span(own));
  detail::Comm::AllToAllBuffers buffers(comm.count());
  buffers[0].assign(bytes.begin(), bytes.end());
  std::vector<double> all;
  for (const std::vector<std::byte>& buffer : comm.alltoallv(buffers)) {
    const std::size_t first = all.size();
    all.resize(first + buffer.size() / sizeof(double));
    std::ranges::copy(buffer, std::as_writable_bytes(std::span(all).subspan(first)).begin());
  }
  return all;
}

}  // namespace

Reply run_over_ranks(const SolveRequest& request, Communicator world, bool json) {
  if (request.is_single() || request.matrix.symmetrize) {
    throw InvalidInput(
        "--mpi takes neither --symmetrize nor --precision single; --precision mixed steps in float "
        "too");
  }
  if (std::ranges::count(inputs_of(request), detail::standard_input) > 0 ||
      request.x0_path == detail::standard_input) {
    throw InvalidInput("with --mpi every rank reads the input, so it must be in files");
  }
  const detail::Stopwatch stopwatch;
  Options options = options_of(request);
  options.communicator = world;
  const detail::CollectiveCall collective(options);
  detail::Comm& comm = *collective.comm();
  const detail::RowShare share{comm.rank(), comm.count(),
                               std::lcm<Index>(6, std::max(options.block_size.value_or(1), 1)),
                               request.matrix.triangle != Triangle::full};

  Matrix<double> matrix;
  std::vector<double> b;
  std::vector<double> x;
  collective.run([&] {
    if (comm.rank() == 0) {
      check_outputs(request, inputs_of(request));
    }
    comm.agree();
    matrix = load_own_rows(request.matrix, share);
    const Index size = matrix.columns();
    const detail::Range own = share.of(size);
    const auto own_part = [&](const std::string& path, double fallback) {
      if (path.empty()) {
        return std::vector<double>(own.size(), fallback);
      }
      const std::vector<double> whole = load_vector(path, size, "rows", fallback);
      return std::vector<double>(whole.begin() + own.first, whole.begin() + own.end);
    };
    b = own_part(request.b_path, 1);
    x = own_part(request.x0_path, 0);
    options = with_near_null_space(options, request.near_null_space, size);
    if (options.near_null_space && options.near_null_space->rows() != size) {
      throw InvalidInput("the near-null space must have as many rows as the matrix");
    }
    if (options.near_null_space) {
      options.near_null_space = detail::rows_of(*options.near_null_space, own);
    }
  });

  const double read_seconds = stopwatch.seconds();
  options.history = options.history || !request.report_path.empty();
  Result result = solve(matrix, b, x, attended(options, Task::solve, false));
  result.seconds.read = read_seconds;
  Reply reply{result.converged() ? success : not_converged, {}};
  collective.run([&] {
    const std::vector<double> whole = request.output_path.empty() ? x : gather_on_first(comm, x);
    if (comm.rank() == 0) {
      reply = finish_run(request, {}, {result}, whole, json);
    }
  });
  return reply;
}

}  // namespace thalweg::cli
