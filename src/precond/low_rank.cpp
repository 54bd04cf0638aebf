// A low-rank matrix plus a multiple of the identity, inverted by Woodbury's formula.
//
// A partial Cholesky factorisation gives A = F F' + a residual, whose mean diagonal is sigma. A
// kernel matrix is K + mu I, and F F' takes that noise for a part of K. So mu is estimated from the
// pivots, and M is sigma I plus the Nystrom approximation of A - mu I on the same columns. That
// halves the iterations. With L the pivots' rows of F, and G the same as F but for L - mu L^-T in
// those rows, the approximation is G C^-1 G', where C = I - mu L^-1 L^-T. So
//
//   M^-1 = (I - G (sigma C + G'G)^-1 G') / sigma.
#include "dense/triangular.hpp"
#include "direct/shifted_factorization.hpp"
#include "precond/partial_cholesky.hpp"
#include "space/host_items.hpp"

namespace thalweg::detail {
namespace {

/// Returns the columns to draw next. Wide blocks keep the BLAS near its peak, but are not drawn
/// until the matrix has shown that it needs them.
Index block_after(Index rank) { return rank < 96 ? 64 : 128; }

/// Unless a rank is given, F has at most half of the columns, and at most so many entries.
constexpr Index most_entries = Index{1} << 28;

/// On kernel matrices, CG takes about this many iterations for each multiple of the least
/// eigenvalue that the mean residual has (measured).
constexpr double iterations_per_ratio = 10;
/// A block lowers the residual by about this part of the share that the one before it did.
constexpr double diminishing = 0.7;
/// The BLAS does about so many flops while a product reads one entry from memory.
constexpr double flops_per_entry = 24;
/// A column that takes a product counts as this part of an iteration, since it serves later solves
/// too.
constexpr double product_share = 0.25;

/// The estimate of the least eigenvalue is high, and the shift must stay below the true one.
constexpr double noise_share = 0.9;

/// What the columns so far leave of the diagonal, and show of the least eigenvalue.
struct Standing {
  double mean_residual = 1;
  double least_eigenvalue = 1;
};

/// Whether another block is likely to save more iterations than it costs.
bool repays_more(const ScaledMatrix& matrix, Index columns, Standing earlier, Standing now) {
  const auto size = static_cast<double>(matrix.space->whole_size());
  const auto rank = static_cast<double>(columns);
  const auto width = static_cast<double>(block_after(columns));
  // An estimate that is still falling has not reached the noise, and is taken to fall as far again.
  const double least = now.least_eigenvalue * (now.least_eigenvalue / earlier.least_eigenvalue);
  const double iterations = iterations_per_ratio * now.mean_residual / least;
  const double saved = diminishing * (1 - now.mean_residual / earlier.mean_residual) * iterations;
  // Both of these count the entries that a product could read meanwhile, for each row.
  const double iteration = size / 2 + 2 * rank;
  const double block = 4 * width * (rank + width) / flops_per_entry +
                       2 * width * std::min(iterations, size) +
                       (matrix.entries ? 0 : product_share * width * iteration);
  return saved * iteration > block;
}

PartialCholesky factorize_partly(ScaledMatrix& matrix, std::optional<int> given_rank) {
  const Index size = matrix.space->whole_size();
  PartialCholesky partial(matrix,
                          given_rank ? std::min<Index>(*given_rank, size)
                                     : std::min(size / 2, std::max<Index>(most_entries / size, 1)));
  Standing earlier;
  while (partial.extend(block_after(partial.rank()))) {
    if (!given_rank) {
      const Standing now{partial.mean_residual(), partial.least_pivot_eigenvalue()};
      if (!repays_more(matrix, partial.rank(), std::exchange(earlier, now), now)) {
        break;
      }
    }
  }
  return partial;
}

/// Returns C, and puts G's rows in place of F's. Without `takes_noise_out`, mu is 0.
HostMatrix take_noise_out(const PartialCholesky& partial, const ScaledMatrix& matrix,
                          bool takes_noise_out) {
  Space& space = *matrix.space;
  const Index rank = partial.rank();
  const HostMatrix& triangle = partial.pivot_factor();
  const HostMatrix inverse = inverse_of(leading_triangle(triangle, rank));
  const HostMatrix gram = gram_of(inverse);
  HostMatrix core(rank, rank);
  const auto fill_core = [&](double noise) {
    for (Index j = 0; j < rank; ++j) {
      for (Index i = 0; i <= j; ++i) {
        core(i, j) = (i == j ? 1 : 0) - noise * gram(i, j);
      }
    }
  };
  double noise = takes_noise_out && rank > 0 ? noise_share * partial.least_pivot_eigenvalue() : 0;
  for (int halvings = 0; noise > 0; ++halvings) {
    fill_core(noise);
    if (on_all_ranks(space, factorize_in_place(core))) {
      break;
    }
    noise = halvings < 2 ? noise / 2 : 0;
  }

  for (Index j = 0; j < rank; ++j) {
    for (Index i = 0; i < rank; ++i) {
      core(i, j) = (j <= i ? triangle(j, i) : 0) - noise * inverse(i, j);
    }
  }
  const OwnedBlock rows(space, core);
  const Vector places = space.copy_of(partial.pivot_places());
  matrix.algebra->move_rows({partial.columns(), rows, places.data<Index>(), true});
  space.wait();
  fill_core(noise);
  return core;
}

class LowRank final : public AbstractPreconditioner {
public:
  void set_up(SetupContext& context) override {
    ScaledMatrix matrix(context);
    Space& space = *matrix.space;
    const PartialCholesky partial =
        factorize_partly(matrix, context.config.options.preconditioner_rank);
    const Index rank = partial.rank();
    const DenseBlock tall = partial.columns().some_columns(0, rank);
    const HostMatrix core = take_noise_out(partial, matrix, !context.config.cautious);

    const OwnedBlock gram(space, rank, rank);
    matrix.algebra->clear(gram);
    matrix.algebra->add_gram(tall.transposed(), gram);
    // Woodbury's formula cancels, and so must leave something above the rounding of G G'.
    const double least_sigma = 1e-14 * static_cast<double>(space.whole_size());
    const double first_sigma = std::max(partial.mean_residual(), least_sigma);
    double sigma = 0;
    HostMatrix capacitance;
    factorize_with_shifts({}, [&](double shift) {
      sigma = first_sigma + shift;
      capacitance = download_total(space, gram);
      for (Index j = 0; j < rank; ++j) {
        for (Index i = 0; i <= j; ++i) {
          capacitance(i, j) = capacitance(j, i) + sigma * core(i, j);
        }
      }
      return on_all_ranks(space, factorize_in_place(capacitance)) ? 1 : 0;
    });
    take_from_first_rank(space, capacitance.all());

    DeviceComm* const comm = space.partition() && rank > 0 ? space.device_comm() : nullptr;
    inverse_ = ScaledInverse(
        matrix, context.storage, 1 / sigma, rank,
        [algebra = matrix.algebra, memory = partial.columns().memory, tall, comm,
         factor = OwnedBlock(space, capacitance)](const DenseBlock& vectors,
                                                  const DenseBlock& scratch) {
          algebra->multiply(vectors, tall, Accumulate::assign, scratch);
          if (comm != nullptr) {
            comm->sum_vector(scratch.items, scratch.rows * scratch.columns, sizeof(double), {});
          }
          algebra->divide_by_factored(scratch, factor, Triangle::upper);
          algebra->multiply(scratch, tall.transposed(), Accumulate::subtract, vectors);
        });
    counts_ = {.stored = space.size() * rank, .work = 2 * space.size() * rank, .rank = rank};
  }

  void apply(const Vector& r, Vector& z) override { inverse_.apply(r, z); }
  ColumnMap for_columns(LoadedMatrix& /*matrix*/, Index most_pitch) override {
    return inverse_.for_columns(most_pitch);
  }
  void release() override { inverse_ = {}; }
  SetupCounts statistics() const override { return counts_; }

private:
  ScaledInverse inverse_;
  SetupCounts counts_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::low_rank>() {
  return std::make_unique<LowRank>();
}

}  // namespace thalweg::detail
