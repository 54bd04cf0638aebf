// Batched fits on the CPU. A formula runs with one member in each SIMD lane, so that parameters
// need no broadcast and sums no horizontal reduction.
#include <algorithm>
#include <array>

#include "base/buffer.hpp"
#include "base/simd.hpp"
#include "cpu/batches.hpp"

namespace thalweg::detail::cpu {
namespace {

class FormulaEvaluator {
public:
  static constexpr int lanes = 32;

  explicit FormulaEvaluator(const FitJob& job)
      : job_(job),
        outputs_(job.parameters + 1),
        registers_(Index{job.registers} * lanes),
        parameters_(Index{job.parameters} * lanes),
        sums_(Index{FitRound::pairs_of(job.parameters + 1)} * lanes) {}

  void evaluate(const FitRound& round) {
    int count = 0;
    for (Index m = 0; m < round.members; ++m) {
      members_[count] = m;
      count += round.is_wanted(m) ? 1 : 0;
      if (count == lanes || (count > 0 && m + 1 == round.members)) {
        std::fill(members_ + count, members_ + lanes, members_[0]);
        run_simd([&] { evaluate_lanes(round); });
        count = 0;
      }
    }
  }

private:
  void evaluate_lanes(const FitRound& round) {
    Index firsts[lanes];
    Index lasts[lanes];
    for (int l = 0; l < lanes; ++l) {
      firsts[l] = round.first_row(members_[l]);
      lasts[l] = round.row_count(members_[l]) - 1;
      for (int j = 0; j < job_.parameters; ++j) {
        parameters_[j * lanes + l] = round.trial(members_[l])[j];
      }
    }
    std::ranges::fill(sums_, 0.0);
    const auto [shortest, longest] = std::ranges::minmax(lasts);
    for (Index row = 0; row <= longest; ++row) {
      const auto input = [&](Index k, double* target) {
        if (k < job_.parameters) {
          std::copy_n(parameters_.data() + k * lanes, lanes, target);
          return;
        }
        const double* const column = round.columns[k - job_.parameters];
        for (int l = 0; l < lanes; ++l) {
          target[l] = column[firsts[l] + std::min(row, lasts[l])];
        }
      };
      // The outputs come last, so their registers stay as they are.
      run_program<lanes>(job_.code.data(), std::ssize(job_.code), registers_.data(), lanes, input,
                         [&](Index k, double* values) { outputs_[k] = values; });
      if (row > shortest) {
        for (double* const values : outputs_) {
          for (int l = 0; l < lanes; ++l) {
            values[l] = row <= lasts[l] ? values[l] : 0;
          }
        }
      }
      add_products();
    }
    for (int l = 0; l < lanes; ++l) {
      for (Index k = 0; k < sums_.size() / lanes; ++k) {
        round.sums(members_[l])[k] = sums_[k * lanes + l];
      }
    }
  }

  void add_products() {
    using Four = Pack<double>;
    double* sums = sums_.data();
    for (int a = 0; a <= job_.parameters; ++a) {
      Four::Items own[lanes / Four::count];
      for (int k = 0; k < lanes / Four::count; ++k) {
        own[k] = Four::at(outputs_[a] + k * Four::count);
      }
      for (int b = 0; b <= a; ++b, sums += lanes) {
        const double* const other = outputs_[b];
        for (int k = 0; k < lanes / Four::count; ++k) {
          Four::at(sums + k * Four::count) += own[k] * Four::at(other + k * Four::count);
        }
      }
    }
  }

  const FitJob& job_;
  Index members_[lanes] = {};
  std::vector<double*> outputs_;
  Buffer<double> registers_;
  Buffer<double> parameters_;
  Buffer<double> sums_;
};

template <int Known>
bool advance_all(const FitRound& round, const BatchedLmOptions& options,
                 const FitOutputs& outputs) {
  bool goes_on = false;
  for (Index m = 0; m < round.members; ++m) {
    goes_on = BatchedLm<Known>(round, options, outputs, m).advance() || goes_on;
  }
  return goes_on;
}

/// Loops of a known length are unrolled, which for so few parameters halves the time.
auto advance_for(int parameters) {
  constexpr std::array known{advance_all<0>, advance_all<0>, advance_all<2>, advance_all<3>,
                             advance_all<4>, advance_all<5>, advance_all<6>};
  return parameters < std::ssize(known) ? known[parameters] : known[0];
}

void fit_run(const FitJob& job, Range members, FormulaEvaluator& formula, double* records) {
  FitRound round{members.size(),
                 job.parameters,
                 job.offsets + members.first,
                 {},
                 records,
                 BatchedLm<0>::record_size(job.parameters)};
  std::ranges::transform(job.columns, round.columns,
                         [&](const double* column) { return column + round.offsets[0]; });
  const FitOutputs& all = job.outputs;
  FitOutputs outputs{all.x + members.first * job.parameters,
                     all.standard_errors + members.first * job.parameters,
                     all.outcomes + members.first,
                     all.progress + members.first,
                     nullptr,
                     nullptr};
  if (all.history != nullptr) {
    outputs.history_offsets = all.history_offsets + members.first;
    outputs.history = all.history + outputs.history_offsets[0];
  }
  for (Index m = 0; m < round.members; ++m) {
    BatchedLm<0>(round, job.options, outputs, m).begin();
  }
  do {
    if (job.function != nullptr) {
      job.function->on_host(round);
    } else {
      formula.evaluate(round);
    }
  } while (advance_for(job.parameters)(round, job.options, outputs));
}

}  // namespace

void fit_members(const FitJob& job, BatchShare& share) {
  // A run has enough members to keep the lanes full as they finish, and few enough to stay in
  // cache.
  constexpr Index length = 384;
  constexpr Index work = 5000;
  deal_out(share, length, work, [&] {
    return [&, formula = FormulaEvaluator(job),
            records = Buffer<double>(length * BatchedLm<0>::record_size(job.parameters))](
               Range members) mutable { fit_run(job, members, formula, records.data()); };
  });
}

}  // namespace thalweg::detail::cpu
