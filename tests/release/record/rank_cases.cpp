// Problems that are spread over MPI ranks.
#include "problems.hpp"

#ifdef THALWEG_RECORD_RANKS
#include <algorithm>
#include <cmath>
#include <thalweg/mpi.hpp>

namespace thalweg::record {
namespace {

/// One rank's run of consecutive rows.
struct Share {
  int rank = 0;
  int ranks = 1;
  bool leaves_first_empty = false;

  Index edge(Index size, int of) const {
    return leaves_first_empty ? size * std::max(of - 1, 0) / std::max(ranks - 1, 1)
                              : size * of / ranks;
  }

  Vector of(const Vector& whole) const {
    return {whole.begin() + edge(std::ssize(whole), rank),
            whole.begin() + edge(std::ssize(whole), rank + 1)};
  }

  Entries of(const Entries& whole) const {
    const Index first = edge(whole.rows, rank);
    Entries own{edge(whole.rows, rank + 1) - first, whole.columns};
    for (const auto& [i, j, value] : whole.list) {
      if (i >= first && i < first + own.rows) {
        own.list.push_back({i - first, j, value});
      }
    }
    return own;
  }

  template <class T = double>
  Outcome solve(const Entries& whole, const Options& options) const {
    return solved<T>(of(whole).csr(), limited(options, 2000, 6), of(noise(whole.rows, 1)));
  }
};

void record_spread_solves(const Share& share) {
  const Entries matrix = generated(on_cpu() ? "diffusion3d:9" : "diffusion3d:4");
  for (const Preconditioner kind : named_preconditioners) {
    std::vector<Variant> variants{{"cg", {}},
                                  {"single-reduction", {.single_reduction = true}},
                                  {"mixed", {.precision = Precision::mixed}},
                                  {"steepest", {.method = Method::steepest, .max_iterations = 40}},
                                  {"lbfgs", {.method = Method::lbfgs, .max_iterations = 20}},
                                  {"floor", {.rtol = 0}},
                                  {"spectrum", {.spectrum = true}}};
    variants.resize(on_cpu() ? variants.size() : 3);
    for (Variant& variant : variants) {
      variant.options.preconditioner = kind;
      record({"solve", to_string(kind), variant.name},
             [&] { return share.solve(matrix, variant.options); });
    }
    const Options options{.preconditioner = kind, .rtol = 1e-4};
    record({"solve", to_string(kind), "float"},
           [&] { return share.solve<float>(matrix, options); });
    record({"solve", to_string(kind), "indefinite"},
           [&] { return share.solve(free_grid(9, -0.3), options); });
    record({"solve", to_string(kind), "empty-rank"},
           [&] { return Share{share.rank, share.ranks, true}.solve(matrix, options); });
  }
  for (const Variant& ending : endings()) {
    record({"solve", ending.name}, [&] { return share.solve(matrix, ending.options); });
  }
  record({"solve", "to-amg"}, [&] { return share.solve(chain(1500, 2), {}); });
  record({"solve", "to-fsai"}, [&] { return share.solve(with_turned_signs(chain(1500, 2)), {}); });
  record({"solve", "bad-diagonal"}, [&] { return share.solve(chain(9, -1), {}); });
  record({"solve", "asymmetric"}, [&] {
    return share.solve(matrix.scaled([](Index i, Index j) { return i < j ? 2 : 1; }), {});
  });
  record({"solve", "unlike-options"},
         [&] { return share.solve(matrix, {.rtol = 1e-3 * (1 + share.rank)}); });
  if (on_cpu()) {
    record({"solve", "large"}, [&] { return share.solve(chain(120000, 2.5), {}); });
  }

  const Matrix<double> first = share.of(matrix).csr();
  const Matrix<double> second =
      share.of(matrix.scaled([](Index i, Index j) { return i == j ? 1.1 : 1; })).csr();
  for (const Reuse reuse : {Reuse::nothing, Reuse::analysis, Reuse::preconditioner}) {
    record({"solver", "reuse", std::to_string(static_cast<int>(reuse))}, [&] {
      return run_from<double>(Vector(first.rows()), [&](VectorView<double> x) {
        Solver solver(first, prepared(limited({.preconditioner = Preconditioner::amg}, 500, 3)));
        solver.solve(share.of(noise(matrix.rows, 1)), x);
        solver.update(second, reuse);
        return solver.solve(share.of(noise(matrix.rows, 2)), x);
      });
    });
  }
}

void record_spread_lstsq(const Share& share) {
  const Entries whole =
      scattered(60, 9, 4, 1).scaled([](Index, Index j) { return j == 1 ? 50 : 1; });
  const Vector weights = share.of(Vector(60, 2));
  const std::vector<std::pair<std::string, Regression<double>>> regressions{
      {"plain", {}},
      {"smooth", {.weights = weights, .intercept = true, .ridge = 0.5}},
      {"l1", {.l1 = 0.5, .nonnegative = true}}};
  for (const Method method : {Method::automatic, Method::cgls, Method::lbfgs, Method::qr}) {
    for (const auto& regression : regressions) {
      record({"lstsq", to_string(method), regression.first}, [&] {
        return run_from<double>(Vector(regression.second.intercept ? 10 : 9), [&](auto x) {
          return lstsq(share.of(whole).csr(), share.of(noise(60, 9)), x,
                       prepared(limited({.method = method}, 200, 2)), regression.second);
        });
      });
    }
  }
}

void record_spread_minima(const Share& share) {
  const Vector centres = share.of(noise(30, 3));
  Objective<double> objective;
  objective.value_and_gradient = [&](std::span<const double> x, std::span<double> gradient) {
    asked().add_all(x);
    double value = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      value += (2 + centres[i]) * std::cosh(x[i] - centres[i]);
      gradient[i] = (2 + centres[i]) * std::sinh(x[i] - centres[i]);
    }
    return value;
  };
  const auto one = [&](std::string_view name, const Options& options) {
    record({"minimize", name}, [&] {
      return run_from<double>(share.of(noise(30, 4)), [&](VectorView<double> x) {
        return minimize(objective, x, prepared(limited(options, 60, 2)));
      });
    });
  };
  for (const Method method : general_methods) {
    one(to_string(method), {.method = method});
  }
  for (const Variant& ending : endings()) {
    one(ending.name, ending.options);
  }
  objective.penalty = {.l1 = 0.3, .lower = {-0.5}};
  one("penalty", {});
}

}  // namespace

void record_over_ranks() {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  Share share;
  MPI_Comm_rank(MPI_COMM_WORLD, &share.rank);
  MPI_Comm_size(MPI_COMM_WORLD, &share.ranks);
  setting().ranks = communicator(MPI_COMM_WORLD);
  setting().prints = share.rank == 0;
  setting().join = [ranks = share.ranks](const Hash& own) {
    const std::uint64_t value = own.value();
    std::vector<std::uint64_t> values(ranks);
    MPI_Allgather(&value, 1, MPI_UINT64_T, values.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
    Hash all;
    for (const std::uint64_t each : values) {
      all.add(std::to_string(each));
    }
    return all;
  };
  record_spread_solves(share);
  record_spread_lstsq(share);
  record_spread_minima(share);
  MPI_Finalize();
}

}  // namespace thalweg::record
#else
void thalweg::record::record_over_ranks() { throw ResourceError("this was built without MPI"); }
#endif
