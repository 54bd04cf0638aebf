// Every released structure begins with the released fields, with their names, types and order.
// That is what both designated and positional initialisers depend on.
#include <typeinfo>

#include "support.hpp"

namespace thalweg::release {
namespace {

using Maybe = std::optional<double>;
using Names = std::vector<std::string>;
using In = Objective<>::In;
using Out = Objective<>::Out;

/// This compiles only if the field has exactly the type `Field`.
template <class Field, class Owner>
auto as(Field Owner::* field) {
  return field;
}

/// This can initialise a `Field`, and nothing else.
template <class Field>
struct Only {
  template <std::same_as<Field> Same>
  operator Same() const {
    return {};
  }
};

template <class Owner, class... Field>
void expect_first_fields(Field Owner::*... fields) {
  static_assert(std::is_aggregate_v<Owner>);
  const Owner owner{Only<Field>()...};
  // The types alone would not show a swap, or a new field among others of its type.
  std::size_t end = 0;
  int number = 0;
  const auto expect_next = [&]<class Own>(const Own& field) {
    const std::size_t offset =
        reinterpret_cast<const char*>(&field) - reinterpret_cast<const char*>(&owner);
    ++number;
    EXPECT_EQ(offset, (end + alignof(Own) - 1) / alignof(Own) * alignof(Own))
        << "field " << number << " of " << typeid(Owner).name();
    end = offset + sizeof(Own);  // NOLINT(bugprone-sizeof-expression): a Stream is a pointer.
  };
  (expect_next(owner.*fields), ...);
}

TEST(Fields, OptionsKeepTheirOrder) {
  expect_first_fields(
      as<Method>(&Options::method), as<Step>(&Options::step), as<Maybe>(&Options::step_size),
      as<Maybe>(&Options::armijo), as<Maybe>(&Options::shrink), as<Maybe>(&Options::curvature),
      as<Maybe>(&Options::decay), as<Maybe>(&Options::lipschitz),
      as<Maybe>(&Options::strong_convexity), as<StepRule>(&Options::step_rule),
      as<Preconditioner>(&Options::preconditioner), as<std::optional<int>>(&Options::block_size),
      as<std::optional<Matrix<double>>>(&Options::near_null_space),
      as<std::optional<bool>>(&Options::float_preconditioner), as<Precision>(&Options::precision),
      as<bool>(&Options::single_reduction), as<bool>(&Options::normalize),
      as<std::optional<int>>(&Options::pairs), as<std::optional<Index>>(&Options::batch_size),
      as<std::uint64_t>(&Options::seed), as<Maybe>(&Options::rtol), as<double>(&Options::atol),
      as<double>(&Options::ftol), as<double>(&Options::ftol_relative),
      as<double>(&Options::ftol_guarded), as<double>(&Options::xtol),
      as<double>(&Options::xtol_relative), as<double>(&Options::xtol_guarded),
      as<std::optional<Index>>(&Options::max_iterations), as<Maybe>(&Options::max_seconds),
      as<Device>(&Options::device), as<std::vector<Device>>(&Options::devices),
      as<std::optional<Communicator>>(&Options::communicator), as<Stream>(&Options::stream),
      as<int>(&Options::threads), as<bool>(&Options::spectrum), as<bool>(&Options::history),
      as<Callback>(&Options::callback),
      as<std::function<void(const Iteration&)>>(&Options::observer),
      as<std::function<bool()>>(&Options::interrupt));
  expect_first_fields(as<Index>(&Iteration::number), as<double>(&Iteration::residual_norm),
                      as<double>(&Iteration::relative_residual), as<double>(&Iteration::objective),
                      as<double>(&Iteration::gradient_norm), as<double>(&Iteration::step_size));
  expect_first_fields(as<Index>(&SearchLine::number), as<double>(&SearchLine::value),
                      as<double>(&SearchLine::slope),
                      as<std::function<double(double)>>(&SearchLine::value_at),
                      as<std::function<double(double)>>(&SearchLine::slope_at));
  expect_first_fields(as<int>(&Communicator::handle));
  expect_first_fields(as<Device::Kind>(&Device::kind), as<int>(&Device::index));
  expect_first_fields(as<Device>(&CudaDeviceInfo::device), as<std::string>(&CudaDeviceInfo::name),
                      as<int>(&CudaDeviceInfo::compute_capability),
                      as<std::int64_t>(&CudaDeviceInfo::memory_bytes));
}

TEST(Fields, ResultsKeepTheirOrder) {
  expect_first_fields(
      as<Task>(&Result::task), as<Status>(&Result::status), as<StoppingTest>(&Result::stopped_by),
      as<std::string>(&Result::message), as<std::string>(&Result::warning),
      as<Method>(&Result::method), as<Step>(&Result::step),
      as<Preconditioner>(&Result::preconditioner), as<Precision>(&Result::precision),
      as<Device>(&Result::device), as<Names>(&Result::notes), as<Index>(&Result::iterations),
      as<Evaluations>(&Result::evaluations), as<Seconds>(&Result::seconds),
      as<double>(&Result::objective), as<double>(&Result::gradient_norm),
      as<double>(&Result::residual_norm), as<double>(&Result::relative_residual),
      as<Maybe>(&Result::error_estimate), as<std::optional<Spectrum>>(&Result::spectrum),
      as<std::optional<Index>>(&Result::rank), as<Vector>(&Result::standard_errors),
      as<Convergence>(&Result::observed), as<Convergence>(&Result::predicted),
      as<std::vector<Iteration>>(&Result::history));
  expect_first_fields(as<double>(&Seconds::read), as<double>(&Seconds::setup),
                      as<double>(&Seconds::solve));
  expect_first_fields(as<Index>(&Evaluations::values), as<Index>(&Evaluations::gradients),
                      as<Index>(&Evaluations::batch_gradients), as<Index>(&Evaluations::hessians));
  expect_first_fields(as<double>(&Spectrum::min), as<double>(&Spectrum::max),
                      as<bool>(&Spectrum::min_converged), as<bool>(&Spectrum::max_converged),
                      as<bool>(&Spectrum::preconditioned), as<Index>(&Spectrum::steps));
  expect_first_fields(as<Order>(&Convergence::order), as<Maybe>(&Convergence::exponent),
                      as<Maybe>(&Convergence::rate));
  expect_first_fields(as<double>(&theory::Interval::lower), as<double>(&theory::Interval::upper));
  expect_first_fields(as<bool>(&GradientCheck::passed), as<Index>(&GradientCheck::item),
                      as<double>(&GradientCheck::given), as<double>(&GradientCheck::differenced));
  expect_first_fields(as<Index>(&Inspection::rows), as<Index>(&Inspection::columns),
                      as<Index>(&Inspection::nonzeros), as<Index>(&Inspection::non_finite),
                      as<double>(&Inspection::sum), as<bool>(&Inspection::symmetric),
                      as<bool>(&Inspection::positive_diagonal));
}

TEST(Fields, BatchesKeepTheirOrder) {
  expect_first_fields(as<Status>(&Member::status), as<Defect>(&Member::defect),
                      as<Index>(&Member::iterations), as<double>(&Member::objective),
                      as<double>(&Member::gradient_norm), as<double>(&Member::residual_norm),
                      as<double>(&Member::relative_residual), as<double>(&Member::measure),
                      as<double>(&Member::tolerance));
  expect_first_fields(
      as<Result>(&BatchResult::summary), as<std::vector<Device>>(&BatchResult::devices),
      as<std::vector<Member>>(&BatchResult::members), as<Vector>(&BatchResult::standard_errors),
      as<std::vector<std::vector<Iteration>>>(&BatchResult::histories),
      as<std::map<Index, Result>>(&BatchResult::details));
  expect_first_fields(as<Index>(&Stack<>::count), as<Matrix<>>(&Stack<>::members));
  expect_first_fields(as<std::optional<Model>>(&FitBatch::model),
                      as<std::optional<PointModel>>(&FitBatch::function),
                      as<std::span<const Index>>(&FitBatch::offsets), as<Vector>(&FitBatch::lower),
                      as<Vector>(&FitBatch::upper));
}

TEST(Fields, MatricesKeepTheirOrder) {
  using Product = std::function<void(In, Out, Stream)>;
  expect_first_fields(as<Index>(&Csr<double>::rows), as<Index>(&Csr<double>::columns),
                      as<IndexView>(&Csr<double>::row_offsets),
                      as<IndexView>(&Csr<double>::column_indices), as<In>(&Csr<double>::values),
                      as<Triangle>(&Csr<double>::triangle), as<int>(&Csr<double>::base),
                      as<Memory>(&Csr<double>::memory));
  expect_first_fields(as<Index>(&Coo<double>::rows), as<Index>(&Coo<double>::columns),
                      as<IndexView>(&Coo<double>::row_indices),
                      as<IndexView>(&Coo<double>::column_indices), as<In>(&Coo<double>::values),
                      as<Triangle>(&Coo<double>::triangle), as<int>(&Coo<double>::base),
                      as<Memory>(&Coo<double>::memory));
  expect_first_fields(as<Index>(&Dense<double>::rows), as<Index>(&Dense<double>::columns),
                      as<In>(&Dense<double>::values), as<Layout>(&Dense<double>::layout),
                      as<Index>(&Dense<double>::leading_dimension),
                      as<Triangle>(&Dense<double>::triangle), as<Memory>(&Dense<double>::memory));
  expect_first_fields(
      as<Index>(&MatrixFree<double>::rows), as<Index>(&MatrixFree<double>::columns),
      as<Product>(&MatrixFree<double>::apply), as<In>(&MatrixFree<double>::diagonal),
      as<Memory>(&MatrixFree<double>::memory), as<bool>(&MatrixFree<double>::capturable),
      as<Product>(&MatrixFree<double>::apply_transposed));
}

TEST(Fields, ProblemsKeepTheirOrder) {
  using OfOne = std::function<void(In, Out)>;
  using OfTwo = std::function<void(In, In, Out)>;
  expect_first_fields(as<VectorView<const double>>(&Regression<>::weights),
                      as<bool>(&Regression<>::intercept), as<double>(&Regression<>::ridge),
                      as<double>(&Regression<>::l1), as<bool>(&Regression<>::nonnegative),
                      as<bool>(&Regression<>::full_rank));
  expect_first_fields(as<Matrix<>>(&Quadratic<>::matrix),
                      as<VectorView<const double>>(&Quadratic<>::b), as<double>(&Quadratic<>::c));
  expect_first_fields(as<double>(&Penalty<>::l1), as<Vector>(&Penalty<>::lower),
                      as<Vector>(&Penalty<>::upper),
                      as<std::function<double(Out, double)>>(&Penalty<>::proximal));
  expect_first_fields(
      as<std::function<double(In)>>(&Objective<>::value),
      as<std::function<double(In, Out)>>(&Objective<>::value_and_gradient),
      as<OfOne>(&Objective<>::gradient), as<OfOne>(&Objective<>::hessian),
      as<OfOne>(&Objective<>::hessian_diagonal), as<OfTwo>(&Objective<>::hessian_product),
      as<Index>(&Objective<>::terms),
      as<std::function<void(In, std::span<const Index>, Out)>>(&Objective<>::batch_gradient),
      as<Memory>(&Objective<>::memory), as<std::optional<Quadratic<>>>(&Objective<>::quadratic),
      as<std::optional<Formula>>(&Objective<>::formula), as<Penalty<>>(&Objective<>::penalty));
  expect_first_fields(as<Vector>(&Steering<>::diagonal),
                      as<std::optional<Matrix<>>>(&Steering<>::matrix),
                      as<OfTwo>(&Steering<>::scale), as<OfTwo>(&Steering<>::direction));
  expect_first_fields(as<Index>(&Residuals<>::count), as<OfOne>(&Residuals<>::evaluate),
                      as<std::function<Matrix<>(In)>>(&Residuals<>::jacobian),
                      as<Memory>(&Residuals<>::memory),
                      as<std::optional<Model>>(&Residuals<>::model),
                      as<Vector>(&Residuals<>::lower), as<Vector>(&Residuals<>::upper));
}

TEST(Fields, TablesKeepTheirOrder) {
  expect_first_fields(as<std::string>(&Column::name), as<Vector>(&Column::values),
                      as<std::string>(&Column::defect), as<std::string>(&Column::alias));
  expect_first_fields(as<std::vector<Column>>(&Table::columns), as<Names>(&Table::notes));
  expect_first_fields(as<Table>(&Groups::table), as<Names>(&Groups::labels),
                      as<std::vector<Index>>(&Groups::offsets));
  expect_first_fields(as<Matrix<>>(&Samples::features), as<Vector>(&Samples::targets),
                      as<Names>(&Samples::names), as<Vector>(&Samples::weights),
                      as<Names>(&Samples::notes));
  expect_first_fields(as<std::string>(&ColumnChoice::target), as<Names>(&ColumnChoice::features),
                      as<std::string>(&ColumnChoice::weights));
}

TEST(Fields, EveryOptionCanBeGivenByName) {
  const Options options{.method = Method::cg,
                        .step = Step::exact,
                        .step_size = 1,
                        .armijo = 2,
                        .shrink = 3,
                        .curvature = 4,
                        .decay = 5,
                        .lipschitz = 6,
                        .strong_convexity = 7,
                        .step_rule = [](const SearchLine&) { return 8; },
                        .preconditioner = Preconditioner::amg,
                        .block_size = 9,
                        .near_null_space = small_matrix,
                        .float_preconditioner = true,
                        .precision = Precision::mixed,
                        .single_reduction = true,
                        .normalize = true,
                        .pairs = 10,
                        .batch_size = 11,
                        .seed = 12,
                        .rtol = 13,
                        .atol = 14,
                        .ftol = 15,
                        .ftol_relative = 16,
                        .ftol_guarded = 17,
                        .xtol = 18,
                        .xtol_relative = 19,
                        .xtol_guarded = 20,
                        .max_iterations = 21,
                        .max_seconds = 22,
                        .device = Device::cpu(),
                        .devices = {Device::cuda(1)},
                        .communicator = Communicator{23},
                        .stream = nullptr,
                        .threads = 24,
                        .spectrum = true,
                        .history = true,
                        .callback = [](const Progress&) { return Action::stop; },
                        .observer = [](const Iteration&) {},
                        .interrupt = [] { return true; }};
  EXPECT_EQ(options.step_rule({}), 8);
  EXPECT_EQ(options.communicator, Communicator{23});
  EXPECT_EQ(options.callback({}), Action::stop);
  EXPECT_TRUE(options.interrupt());
}

TEST(Fields, ThoseThatAreLeftOutKeepTheirMeaning) {
  const Options options;
  EXPECT_EQ(options.method, Method::automatic);
  EXPECT_EQ(options.step, Step::automatic);
  EXPECT_EQ(options.preconditioner, Preconditioner::automatic);
  EXPECT_EQ(options.precision, Precision::automatic);
  EXPECT_EQ(options.device.kind, Device::Kind::automatic);
  EXPECT_FALSE(options.rtol || options.max_iterations || options.max_seconds || options.history);
  EXPECT_THAT((Vector{options.atol, options.ftol, options.ftol_relative, options.ftol_guarded,
                      options.xtol, options.xtol_relative, options.xtol_guarded}),
              testing::Each(0));
}

}  // namespace
}  // namespace thalweg::release
