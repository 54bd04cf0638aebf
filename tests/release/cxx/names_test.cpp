// The released headers, enumerators and exceptions keep their names and their numbers.
#include <thalweg/autodiff.hpp>
#include <thalweg/batch.hpp>
#include <thalweg/device.hpp>
#include <thalweg/dual.hpp>
#include <thalweg/error.hpp>
#include <thalweg/fit.hpp>
#include <thalweg/fit_batch.hpp>
#include <thalweg/fit_round.hpp>
#include <thalweg/formula.hpp>
#include <thalweg/generate.hpp>
#include <thalweg/host_device.hpp>
#include <thalweg/inspect.hpp>
#include <thalweg/io.hpp>
#include <thalweg/lstsq.hpp>
#include <thalweg/matrix.hpp>
#include <thalweg/minimize.hpp>
#include <thalweg/objective.hpp>
#include <thalweg/options.hpp>
#include <thalweg/result.hpp>
#include <thalweg/rigid_body.hpp>
#include <thalweg/solve.hpp>
#include <thalweg/spectrum.hpp>
#include <thalweg/table.hpp>
#include <thalweg/theory.hpp>
#include <thalweg/version.hpp>
#include <thalweg/views.hpp>

#include "support.hpp"

namespace thalweg::release {
namespace {

template <class Enum>
void expect_numbered_from_zero(std::initializer_list<Enum> values) {
  int number = 0;
  for (const Enum value : values) {
    EXPECT_EQ(static_cast<int>(value), number++);
  }
}

/// They are numbered from 0. A name "custom" is for results only, and need not be parsed.
template <class Enum>
void expect_names(std::initializer_list<std::pair<Enum, std::string_view>> names,
                  const std::function<Enum(std::string_view)>& parse = {}) {
  int number = 0;
  for (const auto& [value, name] : names) {
    EXPECT_EQ(static_cast<int>(value), number++) << name;
    EXPECT_EQ(to_string(value), name);
    if (parse && name != "custom") {
      EXPECT_EQ(parse(name), value) << name;
    }
  }
}

TEST(Names, TheChoicesOfOptionsKeepTheirNumbersAndTheirText) {
  expect_names<Method>({{Method::automatic, "auto"},
                        {Method::steepest, "steepest"},
                        {Method::cg, "cg"},
                        {Method::nesterov, "nesterov"},
                        {Method::lbfgs, "lbfgs"},
                        {Method::newton, "newton"},
                        {Method::proximal, "proximal"},
                        {Method::fista, "fista"},
                        {Method::subgradient, "subgradient"},
                        {Method::stochastic, "stochastic"},
                        {Method::lsmr, "lsmr"},
                        {Method::cgls, "cgls"},
                        {Method::qr, "qr"},
                        {Method::gauss_newton, "gauss-newton"},
                        {Method::lm, "lm"},
                        {Method::custom, "custom"}},
                       [](auto name) { return parse_method(name); });
  expect_names<Step>({{Step::automatic, "auto"},
                      {Step::exact, "exact"},
                      {Step::constant, "constant"},
                      {Step::best_constant, "best-constant"},
                      {Step::diminishing, "diminishing"},
                      {Step::backtracking, "backtracking"},
                      {Step::wolfe, "wolfe"},
                      {Step::strong_wolfe, "strong-wolfe"},
                      {Step::barzilai_borwein, "barzilai-borwein"},
                      {Step::custom, "custom"}},
                     [](auto name) { return parse_step(name); });
  expect_names<Preconditioner>({{Preconditioner::automatic, "auto"},
                                {Preconditioner::none, "none"},
                                {Preconditioner::jacobi, "jacobi"},
                                {Preconditioner::block_jacobi, "block-jacobi"},
                                {Preconditioner::chebyshev, "chebyshev"},
                                {Preconditioner::fsai, "fsai"},
                                {Preconditioner::amg, "amg"},
                                {Preconditioner::custom, "custom"}},
                               [](auto name) { return parse_preconditioner(name); });
  expect_names<Precision>({{Precision::automatic, "auto"},
                           {Precision::in_double, "double"},
                           {Precision::in_single, "single"},
                           {Precision::mixed, "mixed"}},
                          [](auto name) { return parse_precision(name); });
  EXPECT_EQ(parse_step("strong_wolfe"), Step::strong_wolfe);
  EXPECT_THROW(parse_method("no such method"), InvalidInput);
}

TEST(Names, OutcomesKeepTheirNumbersAndTheirText) {
  expect_names<Status>({{Status::converged, "converged"},
                        {Status::max_iterations, "max_iterations"},
                        {Status::stagnated, "stagnated"},
                        {Status::diverged, "diverged"},
                        {Status::not_positive_definite, "not_positive_definite"},
                        {Status::indefinite_preconditioner, "indefinite_preconditioner"},
                        {Status::non_finite, "non_finite"},
                        {Status::stopped, "stopped"},
                        {Status::small_progress, "small_progress"},
                        {Status::max_seconds, "max_seconds"},
                        {Status::unbounded, "unbounded"},
                        {Status::not_descent, "not_descent"}});
  expect_names<StoppingTest>({{StoppingTest::none, "none"},
                              {StoppingTest::gradient, "gradient"},
                              {StoppingTest::ftol, "ftol"},
                              {StoppingTest::ftol_relative, "ftol_relative"},
                              {StoppingTest::ftol_guarded, "ftol_guarded"},
                              {StoppingTest::xtol, "xtol"},
                              {StoppingTest::xtol_relative, "xtol_relative"},
                              {StoppingTest::xtol_guarded, "xtol_guarded"},
                              {StoppingTest::max_iterations, "max_iterations"},
                              {StoppingTest::max_seconds, "max_seconds"},
                              {StoppingTest::callback, "callback"},
                              {StoppingTest::interrupt, "interrupt"}});
  expect_names<Order>({{Order::unknown, "unknown"},
                       {Order::sublinear, "sublinear"},
                       {Order::linear, "linear"},
                       {Order::superlinear, "superlinear"},
                       {Order::quadratic, "quadratic"}});
}

TEST(Names, TheOtherEnumeratorsKeepTheirNumbers) {
  expect_numbered_from_zero({Task::solve, Task::minimize, Task::lstsq, Task::fit});
  expect_numbered_from_zero({Action::proceed, Action::stop});
  expect_numbered_from_zero({Reuse::nothing, Reuse::analysis, Reuse::preconditioner});
  expect_numbered_from_zero(
      {Defect::none, Defect::non_finite_input, Defect::asymmetric, Defect::non_positive_diagonal});
  expect_numbered_from_zero({Memory::host, Memory::device});
  expect_numbered_from_zero({Triangle::full, Triangle::lower, Triangle::upper});
  expect_numbered_from_zero({Layout::row_major, Layout::column_major});
  expect_numbered_from_zero({Device::Kind::automatic, Device::Kind::cpu, Device::Kind::cuda});
}

TEST(Names, DevicesAreWrittenAndReadAsText) {
  EXPECT_EQ(to_string(Device{}), "auto");
  EXPECT_EQ(to_string(Device::cpu()), "cpu");
  EXPECT_EQ(to_string(Device::cuda(2)), "cuda:2");
  EXPECT_EQ(parse_device("auto"), Device{});
  EXPECT_EQ(parse_device("cuda"), Device::cuda());
  EXPECT_EQ(parse_device("cuda:2"), (Device{Device::Kind::cuda, 2}));
  EXPECT_THROW(parse_device("abacus"), InvalidInput);
}

TEST(Names, TheMachineAndTheVersionAreDescribed) {
  EXPECT_GE(cpu_threads(), 1);
  EXPECT_THAT(version().data(), testing::MatchesRegex("[0-9]+\\.[0-9]+\\.[0-9]+"));
  if (tested_device() != Device::cpu()) {
    const std::vector<CudaDeviceInfo> devices = cuda_devices();
    EXPECT_EQ(devices.at(0).device, Device::cuda(0));
    EXPECT_GT(devices.at(0).memory_bytes, 0);
  }
}

TEST(Names, ExceptionsAreCaughtByTheirBases) {
  EXPECT_THROW(throw Error("text"), std::runtime_error);
  EXPECT_THROW(throw InvalidInput("text"), Error);
  EXPECT_THROW(throw ResourceError("text"), Error);
  EXPECT_THROW(throw OutOfMemory("text"), ResourceError);
  EXPECT_THROW(throw DeviceError("text"), ResourceError);
  Vector x(3);
  EXPECT_THROW(solve(small_matrix, small_b, x, {.device = Device::cuda(999)}), DeviceError);
}

static_assert(std::is_same_v<Index, std::int64_t>);
static_assert(std::is_same_v<Stream, CUstream_st*>);
static_assert(std::is_same_v<Callback, std::function<Action(const Progress&)>>);
static_assert(std::is_same_v<StepRule, std::function<double(const SearchLine&)>>);
static_assert(std::is_same_v<Steering<float>::In, std::span<const float>>);
static_assert(std::is_same_v<Steering<float>::Out, std::span<float>>);
static_assert(std::is_base_of_v<Iteration, Progress>);
static_assert(Real<float> && Real<double>);
static_assert(SparseIndex<int> && SparseIndex<unsigned> && SparseIndex<std::int64_t>);

}  // namespace
}  // namespace thalweg::release
