// Options::repartition: the rows move between the ranks, and the caller sees only the gain.
#include "distributed/repartition_fixture.hpp"
#include "distributed/traffic.hpp"
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

/// The simulator takes only one partition, which has an empty rank.
std::vector<Part> given_parts(Index size) {
  if (tests_gpus()) {
    return {part_by(size, {1, 0, 4, 2})};
  }
  return {even_part(size), part_by(size, {0, 2, 0, 1}), part_by(size, {1})};
}

/// Returns the bytes that all ranks send in the halo exchanges of 32 iterations.
double halo_bytes(Solver<double>& solver, Part part) {
  const Traffic counted = traffic_of_32_steps([&](Index steps) {
    Options options = solver.options();
    options.rtol = 1e-15;
    options.max_iterations = steps;
    solver.set_options(options);
    Vector x(part.size());
    EXPECT_EQ(solver.solve(random_vector(part.size(), 1), x).iterations, steps);
  });
  auto bytes = static_cast<double>(counted.bytes);
  MPI_Allreduce(MPI_IN_PLACE, &bytes, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return bytes;
}

class Repartition : public testing::Test {
protected:
  void SetUp() override {
    if (!has_scotch()) {
      GTEST_SKIP() << "this needs PT-Scotch";
    }
  }

  const Entries matrix = shuffled(free_grid(6, 1));
  const Vector answer = random_vector(36, 1);
  const Part part = part_by(36, {2, 0, 1, 3});
  OwnRows<> own{matrix, part};
  Vector b = part.of(matrix.times(answer));
  Vector x = Vector(part.size());
};

TEST_F(Repartition, GivesTheSerialAnswerInTheSerialSteps) {
  const Entries mesh =
      shuffled(entries_of(generate(tests_gpus() ? "poisson2d:8" : "poisson2d:40")));
  const Vector load = random_vector(mesh.size, 1);
  const Options options{.preconditioner = Preconditioner::jacobi};
  const Solution serial = solve_in(mesh.csr(), load, alone(options));
  for (const Part given : given_parts(mesh.size)) {
    const Solution spread = solve_spread(mesh, load, given, repartitioned(options));
    EXPECT_TRUE(spread.result.converged()) << spread.result;
    EXPECT_NEAR(spread.result.iterations, serial.result.iterations, 2);
    EXPECT_THAT(spread.x, is_near(serial.x, 1e-6));
    EXPECT_EQ(testing::Matches(has_note("repartitioned"))(spread.result), world_size() > 1);
  }
}

TEST_F(Repartition, TakesStridedVectorsOfEitherPrecisionAndStartsFromTheGivenX) {
  in_both_precisions([&]<class T>(T) {
    const OwnRows<T> rows(matrix, part);
    std::vector<T> both(2 * part.size() + 1);
    const VectorView<T> strided_b(both.data(), part.size(), 2);
    const VectorView<T> strided_x(both.data() + 1, part.size(), 2);
    for (Index i = 0; i < part.size(); ++i) {
      strided_b[i] = static_cast<T>(b[i]);
    }
    Solver<T> solver(rows.matrix(), over_ranks(repartitioned({.rtol = 1e-6})));
    EXPECT_GT(solver.solve(strided_b, strided_x).iterations, 0);
    for (Index i = 0; i < part.size(); ++i) {
      EXPECT_NEAR(strided_x[i], answer[part.first + i], 1e-4);
    }
    solver.set_options(over_ranks(repartitioned({.rtol = 1e-3})));
    EXPECT_EQ(solver.solve(strided_b, strided_x).iterations, 0);
  });
}

TEST_F(Repartition, SolvesMatricesWhosePatternsAreNoPlainGraphs) {
  Entries with_zeros = tridiagonal(20, 3);
  with_zeros.list.insert(with_zeros.list.end(), {{0, 19, 0}, {7, 2, 0}, {3, 15, 1}, {3, 15, -1}});
  Entries isolated{12};
  Entries partly_isolated = tridiagonal(5, 3);
  partly_isolated.size = 17;
  Entries star{30};
  for (Index i = 0; i < 30; ++i) {
    star.add_pair(i, 29, i < 29 ? -1 : 30);
    star.add_pair(i, i, 2);
  }
  for (Index i = 0; i < 12; ++i) {
    isolated.add_pair(i, i, 1.0 + static_cast<double>(i));
    partly_isolated.add_pair(5 + i, 5 + i, 2);
  }
  for (const Entries& system : {dirichlet_square(6, Dirichlet::identity_rows, 1).matrix, with_zeros,
                                isolated, partly_isolated, star, from_rows({{2}}),
                                from_rows({{2, 1}, {1, 2}}), small_system(), tridiagonal(5, 3)}) {
    const Entries mixed = shuffled(system);
    const Vector expected = random_vector(mixed.size, 2);
    for (const Part given : given_parts(mixed.size)) {
      const Solution spread = solve_spread(mixed, mixed.times(expected), given, repartitioned());
      EXPECT_THAT(spread.x, is_near(expected, 1e-6)) << spread.result;
    }
  }
  EXPECT_TRUE(solve_spread(Entries{}, {}, {0, 0}, repartitioned()).result.converged());
}

TEST_F(Repartition, AnEmptyRowAndAFreeConstantGiveTheShortestSolution) {
  const Entries singular = from_rows(
      {{1, -1, 0, 0, 0}, {-1, 2, 0, -1, 0}, {0, 0, 0, 0, 0}, {0, -1, 0, 2, -1}, {0, 0, 0, -1, 1}});
  EXPECT_THAT(solve_spread(singular, {3, -1, 0, 0, 0}, even_part(5), repartitioned()).x,
              is_near({2.5, 0, 0, -1, -1.5}, 1e-7));
}

TEST_F(Repartition, TheNullSpaceIsInTheCallersOrder) {
  Vector null_vector = random_vector(36, 3);
  std::ranges::for_each(null_vector, [](double& item) { item += 2; });
  const Entries singular =
      rescaled(shuffled(free_grid(6, 0)), [&](Index i) { return 1 / null_vector[i]; });
  // The range of a symmetric matrix is orthogonal to its null space.
  const Vector shortest = singular.times(answer);
  const Options options{.rtol = 1e-11, .null_space = NullSpace{own_rows_of(null_vector, 1, part)}};
  EXPECT_THAT(solve_spread(singular, singular.times(shortest), part, repartitioned(options)).x,
              is_near(shortest, 1e-7));
}

TEST_F(Repartition, TheCallersPreconditionerIsAppliedInTheCallersOrder) {
  const Entries inverse = random_spd(36, 3, 36, 1);
  const OwnRows stored(inverse, part);
  const MatrixFree<double> function{
      part.size(), part.size(), [&](std::span<const double> r, std::span<double> z, Stream) {
        const Vector whole = gathered(Vector(r.begin(), r.end()), part, 36);
        std::ranges::copy(part.of(inverse.times(whole)), z.begin());
      }};
  for (const Matrix<double>& preconditioner : {stored.matrix(), Matrix<double>(function)}) {
    Solver<double> solver(own.matrix(), preconditioner, over_ranks(repartitioned()));
    Vector z = part.of(answer);
    solver.apply_preconditioner(z, z);
    EXPECT_THAT(z, is_near(part.of(inverse.times(answer)), 1e-12));
    x.assign(part.size(), 0);
    EXPECT_TRUE(solver.solve(b, x).converged());
    EXPECT_THAT(x, is_near(part.of(answer), 1e-6));
  }
}

TEST_F(Repartition, ACallbackOnOneRankSeesItsOwnRowsOfTheIterate) {
  Options options{.preconditioner = Preconditioner::jacobi, .max_iterations = 3};
  const Vector third = solve_in(matrix.csr(), matrix.times(answer), alone(options)).x;
  Vector seen = part.of(third);
  if (world_rank() == 0) {
    seen.clear();
    options.callback = [&](const Progress& progress) {
      seen = progress.x();
      return progress.number == 3 ? Action::stop : Action::proceed;
    };
  }
  options.max_iterations.reset();
  EXPECT_EQ(solve(own.matrix(), b, x, over_ranks(repartitioned(options))).iterations, 3);
  EXPECT_THAT(seen, is_near(part.of(third), 1e-12));
}

TEST_F(Repartition, ASolverTakesNewValuesPatternsAndOptions) {
  Solver<double> solver(own.matrix(),
                        over_ranks(repartitioned({.preconditioner = Preconditioner::fsai})));
  const auto statistics_for = [&](const Entries& system) {
    x.assign(part.size(), 0);
    const Result result = solver.solve(part.of(system.times(answer)), x);
    EXPECT_THAT(x, is_near(part.of(answer), 1e-6)) << result;
    return statistics_of(result);
  };
  EXPECT_FALSE(statistics_for(matrix).reused_analysis);

  const Entries stiffer = shuffled(free_grid(6, 3));
  const OwnRows stiffer_rows(stiffer, part);
  solver.update(stiffer_rows.matrix());
  EXPECT_TRUE(statistics_for(stiffer).reused_analysis);

  const Entries chain = shuffled(tridiagonal(36, 3));
  const OwnRows chain_rows(chain, part);
  solver.update(chain_rows.matrix(), Reuse::preconditioner);
  EXPECT_TRUE(statistics_for(chain).is_stale);
  const Vector dense = matrix.dense();
  solver.update(own_rows_of(dense, 36, part));
  EXPECT_FALSE(statistics_for(matrix).is_stale);

  for (const bool repartition : {false, true}) {
    solver.set_options(
        over_ranks({.preconditioner = Preconditioner::fsai, .repartition = repartition}));
    EXPECT_FALSE(statistics_for(matrix).is_stale);
  }
}

TEST_F(Repartition, ARefusedUpdateKeepsTheOldMatrix) {
  Solver<double> solver(own.matrix(), over_ranks(repartitioned()));
  for (const Entry fault : {Entry{0, 35, 0.5}, Entry{35, 36, 1}}) {
    Entries faulty = matrix;
    faulty.list.push_back(fault);
    const OwnRows rows(faulty, part);
    EXPECT_THROW(solver.update(rows.matrix()), InvalidInput);
    x.assign(part.size(), 0);
    EXPECT_TRUE(solver.solve(b, x).converged());
    EXPECT_THAT(x, is_near(part.of(answer), 1e-6));
  }
}

TEST_F(Repartition, MessagesNameTheCallersRows) {
  const auto outcome = [&](Entry fault, const Options& options) {
    Entries faulty = matrix;
    faulty.list.push_back(fault);
    try {
      return solve_spread(faulty, Vector(36, 1), part, options).result.message;
    } catch (const InvalidInput& error) {
      return std::string(error.what());
    }
  };
  EXPECT_THAT(outcome({20, 7, std::nan("")}, repartitioned()), HasSubstr("row 21, column 8 "));
  EXPECT_THAT(outcome({20, 36, 1}, repartitioned()), HasSubstr("36, outside 0 to 35"));
  EXPECT_THAT(outcome({20, 20, -9}, repartitioned()), HasSubstr("diagonal entry in row 21 "));
  EXPECT_THAT(outcome({1, 34, 0.5}, repartitioned()),
              testing::AnyOf(HasSubstr("row 2, column 35 "), HasSubstr("row 35, column 2 ")));
  Vector load(36, 1);
  load[20] = std::nan("");
  EXPECT_THAT(error_of([&] { solve_spread(matrix, load, part, repartitioned()); }),
              HasSubstr("item 21 (counting from 1) of b"));
}

TEST_F(RepartitionOnCpus, TheHaloOfAShuffledMeshFallsToThatOfItsNaturalOrder) {
  for (const auto& [name, node_size] :
       {std::pair("poisson2d:64", 1), {"poisson3d:20", 1}, {"elasticity3d:9", 3}}) {
    const Entries natural = entries_of(generate(name));
    const Entries mixed = reordered(natural, random_order(natural.size, node_size));
    const Part even = even_part(natural.size);
    const auto bytes_of = [&](const Entries& system, bool repartition) {
      const OwnRows rows(system, even);
      Solver<double> solver(rows.matrix(), over_ranks({.preconditioner = Preconditioner::jacobi,
                                                       .repartition = repartition}));
      return halo_bytes(solver, even);
    };
    const double in_natural_order = bytes_of(natural, false);
    EXPECT_GT(bytes_of(mixed, false), 3 * in_natural_order) << name;
    EXPECT_LT(bytes_of(mixed, true), 1.25 * in_natural_order) << name;
  }
}

TEST_F(RepartitionOnCpus, AnUpdateSendsOnlyValuesUnlessThePatternIsNew) {
  const Entries natural = entries_of(generate("poisson2d:64"));
  const Part even = even_part(natural.size);
  const OwnRows first(natural, even);
  const OwnRows second(shuffled(natural), even);
  Solver<double> solver(first.matrix(),
                        over_ranks(repartitioned({.preconditioner = Preconditioner::jacobi})));
  const double first_halo = halo_bytes(solver, even);
  solver.update(second.matrix());
  EXPECT_LT(halo_bytes(solver, even), 1.5 * first_halo);

  // The rest is what any distributed matrix sends to plan its halo.
  traffic = {};
  solver.update(second.matrix(), Reuse::nothing);
  EXPECT_LT(traffic.bytes, 1.5 * sizeof(double) * second.values.size());
}

TEST_F(RepartitionOnCpus, EveryRunGivesTheSameBits) {
  const Entries mesh = shuffled(entries_of(generate("graph3d:5000")));
  const auto run = [&] {
    return solve_spread(mesh, random_vector(mesh.size, 1), even_part(mesh.size),
                        repartitioned({.preconditioner = Preconditioner::fsai}));
  };
  const Solution first = run();
  for (int repeat = 0; repeat < 2; ++repeat) {
    EXPECT_EQ(run().x, first.x);
  }
}

TEST(RepartitionElsewhere, DoesNothingWithoutACommunicator) {
  const Solution solution = solve_in(small_system().csr(), small_b, alone(repartitioned()));
  EXPECT_EQ(solution.x, solve_in(small_system().csr(), small_b, alone()).x);
}

TEST(RepartitionElsewhere, IsRefusedForAnOperatorAndByTheOtherSolvers) {
  const Entries matrix = small_system();
  const Options options = over_ranks(repartitioned());
  Vector x(3);
  EXPECT_THAT(error_of([&] { solve(matrix_free(matrix), small_b, x, options); }),
              HasSubstr("repartition needs a stored matrix"));
  EXPECT_THAT(error_of([&] { lstsq(matrix.csr(), small_b, x, options); }),
              HasSubstr("repartition is for solve"));
  const Objective<double> objective{.value = [](std::span<const double> v) { return v[0] * v[0]; }};
  EXPECT_THAT(error_of([&] { minimize(objective, x, alone(repartitioned())); }),
              HasSubstr("repartition is for solve"));
}

TEST(RepartitionWithoutThePlugin, IsAResourceErrorOnAllRanksAndTheSolverGoesOn) {
  if (has_scotch() || world_size() == 1) {
    GTEST_SKIP() << "this needs several ranks, and no PT-Scotch";
  }
  const Part part = even_part(3);
  const OwnRows own(small_system(), part);
  Solver<double> solver(own.matrix(), over_ranks());
  EXPECT_THAT(error_of<ResourceError>([&] { solver.set_options(over_ranks(repartitioned())); }),
              HasSubstr("the PT-Scotch plugin for repartition"));
  Vector x(part.size());
  EXPECT_TRUE(solver.solve(part.of(small_b), x).converged());
  EXPECT_THAT(x, is_near(part.of(small_x), 1e-7));
}

}  // namespace
}  // namespace thalweg::test
