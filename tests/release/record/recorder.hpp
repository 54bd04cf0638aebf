// Runs cases, and prints a line for each that changes if any bit of its outcome does.
//
// A line has three fields with tabs between them: the name, the numbers, and the text.
#pragma once

#include <cstdint>
#include <functional>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <thalweg/thalweg.hpp>
#include <vector>

namespace thalweg::record {

using Vector = std::vector<double>;

/// A hash of a sequence. All NaNs count as one, since their signs and payloads mean nothing.
class Hash {
public:
  Hash& add(double number);
  Hash& add(std::string_view text);
  Hash& add(const Iteration& step);

  template <class Range>
  Hash& add_all(const Range& range) {
    for (const auto& item : range) {
      add(item);
    }
    return *this;
  }

  std::uint64_t value() const { return value_; }
  std::string hex() const;

private:
  std::uint64_t value_ = 0xcbf29ce484222325;
};

/// What holds for the whole run of the program.
struct Setting {
  Device device = Device::cpu();
  /// Only the cases whose names begin with this are run.
  std::string prefix;
  std::optional<Communicator> ranks;
  /// Over ranks, this joins the hashes of all their lines, and only the first rank prints.
  std::function<Hash(const Hash&)> join;
  bool prints = true;
};

Setting& setting();

/// The simulator is slow, so it gets fewer and smaller problems.
bool on_cpu();

/// What the current case's callback or observer was shown, and where its functions were evaluated.
Hash& shown();
Hash& asked();

struct Outcome {
  std::string numbers;
  std::string text{};
};

Outcome outcome_of(const Result& result, const Vector& x);
Outcome outcome_of(const BatchResult& result, const Vector& x);
Outcome outcome_of(const Spectrum& spectrum);

/// The parts are joined by slashes to make the name. An exception is an outcome too.
void record(std::initializer_list<std::string_view> name, const std::function<Outcome()>& run);

/// Adds the device and the ranks, and asks for the history.
Options prepared(Options options);

/// Lowers the step limit to `on_the_cpu` or to `simulated`.
Options limited(Options options, Index on_the_cpu, Index simulated);

/// These report to shown(). The callback stops the run at step `last`.
Callback watching_callback(Index last = -1);
std::function<void(const Iteration&)> watching_observer();
/// It gives false for the first `calls` calls.
std::function<bool()> interrupt_after(int calls);

/// Options with a name for the line.
struct Variant {
  std::string name;
  Options options;
};

/// Each way in which a caller can watch or end a run.
std::vector<Variant> endings();

inline constexpr Method general_methods[] = {Method::steepest, Method::cg,         Method::nesterov,
                                             Method::lbfgs,    Method::newton,     Method::proximal,
                                             Method::fista,    Method::subgradient};
inline constexpr Step named_steps[] = {
    Step::automatic,    Step::exact, Step::constant,     Step::best_constant,   Step::diminishing,
    Step::backtracking, Step::wolfe, Step::strong_wolfe, Step::barzilai_borwein};
inline constexpr Preconditioner named_preconditioners[] = {
    Preconditioner::automatic,    Preconditioner::none,      Preconditioner::jacobi,
    Preconditioner::block_jacobi, Preconditioner::chebyshev, Preconditioner::fsai,
    Preconditioner::amg};
inline constexpr Preconditioner built_preconditioners[] = {
    Preconditioner::block_jacobi, Preconditioner::chebyshev, Preconditioner::fsai,
    Preconditioner::amg};

/// Calls `run` with a copy of `start` in T, and describes what it returns and leaves there.
template <class T, class Run>
Outcome run_from(const Vector& start, const Run& run) {
  std::vector<T> x(start.begin(), start.end());
  const auto result = run(VectorView<T>(x));
  return outcome_of(result, Vector(x.begin(), x.end()));
}

void record_solves();
void record_hard_solves();
void record_solvers();
void record_batches();
void record_lstsq();
void record_fits();
void record_minima();
void record_refusals();
void record_over_ranks();

}  // namespace thalweg::record
