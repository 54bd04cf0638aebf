// lstsq() against answers worked out by hand, and the conditions for a minimum.
#include <limits>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

using Rows = std::vector<Vector>;

const Rows line_fit{{1, 0}, {1, 1}, {1, 2}};

template <class T = double>
Matrix<T> dense(const Rows& rows) {
  const auto values = std::make_shared<std::vector<T>>();
  for (const Vector& row : rows) {
    values->insert(values->end(), row.begin(), row.end());
  }
  return {Dense<T>{std::ssize(rows), std::ssize(rows[0]), *values}, values};
}

Rows transposed(const Rows& rows) {
  Rows columns(rows[0].size());
  for (const Vector& row : rows) {
    for (std::size_t j = 0; j < row.size(); ++j) {
      columns[j].push_back(row[j]);
    }
  }
  return columns;
}

Vector times(const Rows& rows, In x) {
  Vector product;
  for (const Vector& row : rows) {
    product.push_back(dot(row, x));
  }
  return product;
}

/// The matrix in every form.
std::vector<Matrix<double>> forms_of(const Rows& rows) {
  struct Arrays {
    Vector by_columns;
    std::vector<int> offsets{1};
    std::vector<int> columns;
    std::vector<Index> wide_rows;
    std::vector<Index> wide_columns;
    Vector values;
  };
  const auto arrays = std::make_shared<Arrays>();
  const Index m = std::ssize(rows);
  const Index n = std::ssize(rows[0]);
  for (const Vector& column : transposed(rows)) {
    arrays->by_columns.insert(arrays->by_columns.end(), column.begin(), column.end());
    arrays->by_columns.push_back(std::numeric_limits<double>::quiet_NaN());
  }
  for (Index i = 0; i < m; ++i) {
    for (Index j = n - 1; j >= 0; --j) {
      if (rows[i][j] != 0) {
        arrays->columns.push_back(static_cast<int>(j + 1));
        arrays->wide_rows.push_back(i);
        arrays->wide_columns.push_back(j);
        arrays->values.push_back(rows[i][j]);
      }
    }
    arrays->offsets.push_back(static_cast<int>(arrays->values.size() + 1));
  }
  const auto product = [](const Rows& matrix) {
    return [matrix](In x, Out y, Stream) { std::ranges::copy(times(matrix, x), y.begin()); };
  };
  return {dense(rows),
          {Dense<double>{m, n, arrays->by_columns, Layout::column_major, m + 1}, arrays},
          {Csr<double>{m, n, arrays->offsets, arrays->columns, arrays->values, Triangle::full, 1},
           arrays},
          {Coo<double>{m, n, arrays->wide_rows, arrays->wide_columns, arrays->values}, arrays},
          MatrixFree<double>{.rows = m,
                             .columns = n,
                             .apply = product(rows),
                             .apply_transposed = product(transposed(rows))}};
}

template <class T>
Solution regress(const Matrix<T>& matrix, const Vector& b, const Options& options,
                 const Regression<T>& terms = {}, const Vector& start = {}) {
  std::vector<T> x = converted<T>(start);
  x.resize(matrix.columns() + (terms.intercept ? 1 : 0));
  Result result = lstsq(matrix, converted<T>(b), x, options, terms);
  return {std::move(result), converted<double>(x)};
}

template <class Test>
void with_least_squares_methods(Options options, const Test& test) {
  for (const Method method : {Method::qr, Method::lsmr, Method::cgls, Method::lbfgs}) {
    SCOPED_TRACE(to_string(method));
    options.method = method;
    test(options);
  }
}

void expect_answer(const Solution& solution, const Vector& expected, double tolerance = 1e-9) {
  EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
  EXPECT_THAT(solution.x, is_near(expected, tolerance));
}

Rows random_rows(int m, int n, unsigned seed) {
  Rows rows;
  for (int i = 0; i < m; ++i) {
    rows.push_back(random_vector(n, 1000 * seed + i));
    rows.back()[i % n] = 0;
  }
  return rows;
}

TEST_P(OnDevice, EveryFormAndMethodFitsALine) {
  // Through (0, 6), (1, 0) and (2, 0): 5 - 3 t, with the residuals (-1, 2, -1).
  for (const Matrix<double>& matrix : forms_of(line_fit)) {
    with_least_squares_methods(on_device(), [&](const Options& options) {
      if (options.method == Method::qr && matrix.form().index() == 3) {
        return;
      }
      const Solution solution = regress(matrix, {6, 0, 0}, options);
      expect_answer(solution, {5, -3});
      EXPECT_NEAR(solution.result.residual_norm, std::sqrt(6), 1e-12);
      EXPECT_NEAR(solution.result.objective, 3, 1e-12);
      EXPECT_EQ(solution.result.device, GetParam());
    });
  }
  const Result result = regress(dense(line_fit), {6, 0, 0}, on_device()).result;
  EXPECT_EQ(result.method, Method::qr);
  EXPECT_EQ(result.rank, 2);
  EXPECT_THAT(result.standard_errors, is_near({std::sqrt(5), std::sqrt(3)}, 1e-12));
}

TEST_P(OnDevice, EveryDirectionAndStepSolvesLeastSquares) {
  in_both_precisions([]<class T>(T) {
    with_each(all_pairings(), on_device(), [](const Options& options) {
      expect_answer(regress(dense<T>({{2, 0}, {0, 1}, {0, 1}, {1, 1}}), {2, 1, 3, 3}, options),
                    {1, 2}, sizeof(T) == 4 ? 1e-4 : 1e-9);
    });
  });
}

TEST_P(OnDevice, TheResidualIsOrthogonalToTheColumnsAtAwkwardSizes) {
  for (const auto& [m, n] : {std::pair(1, 2), {33, 5}, {70, 31}, {31, 70}, {1025, 9}}) {
    const Rows rows = random_rows(m, n, m);
    const Vector b = random_vector(m, 5);
    const Vector expected = regress(dense(rows), b, on_device()).x;
    EXPECT_LT(norm(times(transposed(rows), difference(times(rows, expected), b))), 1e-12);
    for (const Matrix<double>& matrix : forms_of(rows)) {
      expect_answer(regress(matrix, b, on_device({.method = Method::lsmr})), expected, 1e-8);
    }
  }
}

TEST(Lstsq, ALargeMatrixGivesTheSameBitsOnAnyNumberOfThreads) {
  const Rows rows = random_rows(6001, 37, 1);
  const Vector answer = random_vector(37, 2);
  for (const Matrix<double>& matrix : forms_of(rows)) {
    const Solution alone = regress(matrix, times(rows, answer),
                                   {.method = Method::lsmr, .device = Device::cpu(), .threads = 1});
    expect_answer(alone, answer);
    EXPECT_EQ(regress(matrix, times(rows, answer),
                      {.method = Method::lsmr, .device = Device::cpu(), .threads = 3})
                  .x,
              alone.x);
  }
}

TEST_P(OnDevice, AnLsmrStepTakesOneProductEachWayAndItsRunningResidualIsTheTrueOne) {
  const Rows rows = random_rows(40, 12, 3);
  const Vector b = random_vector(40, 4);
  MatrixFree<double> counted = std::get<MatrixFree<double>>(forms_of(rows).back().form());
  int products = 0;
  counted.apply = [&, apply = counted.apply](In x, Out y, Stream stream) {
    ++products;
    apply(x, y, stream);
  };
  const auto watch = [&](const Progress& progress) {
    EXPECT_NEAR(progress.residual_norm, norm(difference(times(rows, progress.x()), b)), 1e-12);
    return progress.number == 7 ? Action::stop : Action::proceed;
  };
  const Result result =
      regress<double>(counted, b, on_device({.history = true, .callback = watch})).result;
  EXPECT_EQ(result.status, Status::stopped);
  EXPECT_EQ(result.history.size(), 8);
  // The start and the check take one each.
  EXPECT_EQ(products, 7 + 2);
}

TEST_P(OnDevice, NothingToFitGivesZero) {
  with_least_squares_methods(on_device(), [](const Options& options) {
    for (const Vector& start : {Vector{0, 0}, Vector{3, 4}}) {
      const Solution orthogonal = regress(dense(line_fit), {1, -2, 1}, options, {}, start);
      expect_answer(orthogonal, {0, 0});
      EXPECT_NEAR(orthogonal.result.residual_norm, 2.449490, 1e-6);
      const Solution zero = regress(dense(line_fit), {0, 0, 0}, options, {}, start);
      expect_answer(zero, {0, 0}, 0);
      EXPECT_EQ(zero.result.residual_norm, 0);
      expect_answer(regress(dense({{0, 0}}), {1}, options, {}, start), {0, 0}, 0);
    }
  });
}

TEST_P(OnDevice, TheShortestMinimiserIsFoundWhateverTheStartOrTheScaling) {
  // The second column is 100 times the first, and the last is empty.
  const Rows dependent{{1, 100, 0, 0}, {1, 100, 1, 0}, {1, 100, 2, 0}};
  const Rows wide{{1, 100, 0, 0}, {0, 0, 1, 0}};
  const Vector shortest{5 / 10001.0, 500 / 10001.0, -3, 0};
  with_least_squares_methods(on_device(), [&](Options options) {
    for (const Preconditioner scaling :
         {Preconditioner::automatic, Preconditioner::none, Preconditioner::jacobi}) {
      options.preconditioner = options.method == Method::qr ? Preconditioner::automatic : scaling;
      for (const Vector& start : {Vector(4), Vector{7, -8, 9, 10}}) {
        expect_answer(regress(dense(dependent), {6, 0, 0}, options, {}, start), shortest);
        expect_answer(regress(dense(wide), {5, -3}, options, {}, start), shortest);
      }
    }
  });
  const Result result = regress(dense(dependent), {6, 0, 0}, on_device()).result;
  EXPECT_EQ(result.rank, 2);
  EXPECT_TRUE(result.standard_errors.empty());
}

TEST_P(OnDevice, TheUnitsOfTheColumnsAndOfBDoNotMatter) {
  in_both_precisions([]<class T>(T) {
    const double huge = sizeof(T) == 4 ? 1e25 : 1e170;
    with_least_squares_methods(on_device(), [&](const Options& options) {
      for (const double c : {huge, 1 / huge}) {
        expect_answer(regress(dense<T>(line_fit), {6 * c, 0, 0}, options), {5 * c, -3 * c},
                      1e-4 * c);
        expect_answer(regress(dense<T>({{c, 0}, {c, c}, {c, 2 * c}}), {6, 0, 0}, options),
                      {5 / c, -3 / c}, 1e-4 / c);
        const Solution mixed = regress(dense<T>({{1, 0}, {1, c}, {1, 2 * c}}), {6, 0, 0}, options);
        EXPECT_EQ(mixed.result.status, Status::converged);
        EXPECT_THAT((Vector{mixed.x[0], mixed.x[1] * c}), is_near({5, -3}, 1e-4));
      }
    });
  });
}

TEST_P(OnDevice, WeightsARidgeAndAnInterceptChangeTheProblemAsStated) {
  const Vector weights{1, 0, 4, 1};
  for (const Matrix<double>& matrix : forms_of({{0}, {50}, {1}, {2}})) {
    with_least_squares_methods(on_device(), [&](const Options& options) {
      if (options.method == Method::qr && matrix.form().index() == 3) {
        return;
      }
      // The weighted means of t and of b are both 1, with variation 2 and covariation -6.
      const Vector b{6, 99, 0, 0};
      expect_answer(regress(matrix, b, options, {.weights = weights, .intercept = true}), {-3, 4});
      const Solution ridge =
          regress(matrix, b, options, {.weights = weights, .intercept = true, .ridge = 1});
      expect_answer(ridge, {-2, 3});
      EXPECT_NEAR(ridge.result.residual_norm, std::sqrt(14), 1e-9);
      EXPECT_NEAR(ridge.result.objective, 9, 1e-9);
    });
  }
}

TEST_P(OnDevice, TheLassoAndNonnegativityLeaveExactZerosAndSpareTheIntercept) {
  // The columns are centred and orthogonal, with squares 4 and 40000. A'b is (8, -100).
  const Matrix<double> matrix = dense({{1, 100}, {1, -100}, {-1, 100}, {-1, -100}});
  const Vector b{-5.25, -4.75, -9.25, -8.75};
  for (const Method method : {Method::fista, Method::proximal}) {
    const Options options = on_device({.method = method});
    expect_answer(regress(matrix, b, options, {.intercept = true, .l1 = 4}), {1, -0.0024, -7});
    const Solution sparse = regress(matrix, b, options, {.intercept = true, .l1 = 20}, {1, 1, 1});
    expect_answer(sparse, {0, -0.002, -7});
    EXPECT_EQ(sparse.x[0], 0);
    EXPECT_LT(sparse.result.gradient_norm, 1e-7);
    const Solution positive = regress(matrix, b, options, {.intercept = true, .nonnegative = true});
    expect_answer(positive, {2, 0, -7});
    EXPECT_EQ(positive.x[1], 0);
    EXPECT_NEAR(positive.result.objective, 0.125, 1e-12);
  }
}

TEST_P(OnDevice, AnUnreachableLeastSquaresToleranceStagnatesPromptly) {
  const Rows rows = random_rows(30, 6, 7);
  for (const Method method : {Method::lsmr, Method::cgls}) {
    const Result result =
        regress(dense(rows), random_vector(30, 8), on_device({.method = method, .rtol = 1e-30}))
            .result;
    EXPECT_EQ(result.status, Status::stagnated);
    EXPECT_LT(result.iterations, 100);
    EXPECT_LT(result.gradient_norm, 1e-13);
  }
}

TEST_P(OnDevice, BadLeastSquaresInputIsRefusedWithTheCause) {
  const double nan = std::numeric_limits<double>::quiet_NaN();
  const auto refusal = [](const Matrix<double>& matrix, const Vector& b,
                          const Regression<double>& terms = {}, const Options& options = {}) {
    return error_of([&] { regress(matrix, b, on_device(options), terms); });
  };
  const Vector b{1, 2, 3};
  const Vector negative{1, -1, 1};
  const std::vector<Matrix<double>> broken = forms_of({{1, 0}, {1, nan}, {1, 2}});
  for (std::size_t form = 0; form + 1 < broken.size(); ++form) {
    EXPECT_THAT(refusal(broken[form], b), HasSubstr("row 2, column 2"));
  }
  const std::vector offsets{0, 1, 1, 1};
  const std::vector columns{5};
  const std::vector<std::pair<std::string, std::string>> cases{
      {refusal(broken.back(), b), "not finite"},
      {refusal(Csr<double>{3, 2, offsets, columns, std::span(b).first(1)}, b),
       "column_indices[0] is 5"},
      {refusal(dense(line_fit), {1, 2}), "b has 2 items, but the matrix has 3 rows"},
      {refusal(dense(line_fit), {1, nan, 3}), "item 2 (counting from 1) of b"},
      {refusal(dense(line_fit), b, {.weights = negative}), "weight 2 (counting from 1) must be"},
      {refusal(dense(line_fit), b, {.ridge = -1}), "ridge must be"},
      {refusal(matrix_free(small_system()), b), "needs apply_transposed"},
      {refusal(dense(line_fit), b, {.l1 = 1}, {.method = Method::lsmr}),
       "needs a smooth objective"},
      {refusal(dense(line_fit), b, {}, {.method = Method::lsmr, .step = Step::exact}),
       "takes no step rule"},
      {refusal(dense(line_fit), b, {}, {.method = Method::lm}), "is for fit only"},
      {refusal(broken.back(), b, {}, {.method = Method::qr}), "needs a stored matrix"}};
  for (const auto& [message, words] : cases) {
    EXPECT_THAT(message, HasSubstr(words));
  }
}

}  // namespace
}  // namespace thalweg::test
