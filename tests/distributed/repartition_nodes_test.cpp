// Options::repartition keeps the unknowns of a node together, with what the caller says of them.
#include "api/collective_call.hpp"
#include "api/mesh_options.hpp"
#include "distributed/repartition/new_order.hpp"
#include "distributed/repartition_fixture.hpp"
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

TEST_F(RepartitionOnCpus, OptionsThatDoNotFitTheRowsAreRefusedOnAllRanks) {
  const Part even = even_part(36);
  const auto refusal = [&](const Options& options) {
    return error_of(
        [&] { solve_spread(tridiagonal(36, 3), Vector(36, 1), even, repartitioned(options)); });
  };
  const Vector ones(72, 1);
  const Vector two_nodes{0, 0, 1, 1};
  EXPECT_THAT(refusal({.block_size = 5}), HasSubstr("does not divide the 36 rows"));
  EXPECT_THAT(refusal({.near_null_space = own_rows_of(ones, is_last_rank() ? 2 : 1, even)}),
              HasSubstr("same number of columns"));
  EXPECT_THAT(refusal({.components = std::vector<int>(is_last_rank() ? 0 : even.size())}),
              HasSubstr("there are 0 components"));
  EXPECT_THAT(refusal({.coordinates = Dense<double>{2, 2, two_nodes}}),
              HasSubstr("2 nodes in 2 dimensions"));
}

TEST_F(RepartitionOnCpus, TheBlocksOfBlockJacobiAreThoseOfTheCallersOrder) {
  // The ranks' rows begin inside blocks, and the last block is short.
  const Entries system = random_spd(103, 4, 103, 1);
  const Vector r = random_vector(103, 1);
  const Options options{.preconditioner = Preconditioner::block_jacobi, .block_size = 4};
  Vector expected(103);
  Solver<double>(system.csr(), alone(options)).apply_preconditioner(r, expected);
  const Part even = even_part(103);
  const OwnRows rows(system, even);
  Vector z(even.size());
  Solver<double>(rows.matrix(), over_ranks(repartitioned(options)))
      .apply_preconditioner(even.of(r), z);
  EXPECT_THAT(z, is_near(even.of(expected), 1e-12));
}

/// An elastic cube. Its row i is the displacement i % 3 of the node i / 3, and the tests give it to
/// the library in other orders.
class RepartitionOfNodes : public RepartitionOnCpus {
protected:
  struct Moved {
    /// The row of the cube that each of the rank's new rows is.
    std::vector<Index> rows;
    Options options;
  };

  /// Repartitions `system`, whose row i is given as row order[i].
  static Moved moved(const Entries& system, const std::vector<Index>& order, Part given,
                     const Options& options) {
    using namespace detail::repartition;
    const auto rows = detail::CollectiveCall(over_ranks()).partition(given.size());
    const OwnRows own(reordered(system, order), given);
    const Pattern pattern = checked_global_rows(own.matrix(), given.first).pattern;
    const MeshNodes found = find_mesh_nodes(options, pattern, *rows);
    const RowPermutation permutation =
        find_new_order(pattern, found.leaders, *rows,
                       *scotch_plugin().open(communicator(MPI_COMM_WORLD), *rows->comm));
    std::vector<Index> numbers(order.size());
    std::iota(numbers.begin(), numbers.end(), 0);
    return {permutation.to_new_order<Index>(given.of(reordered(numbers, order))),
            permuted_options(options, found.position_of_row, permutation)};
  }

  static void expect_whole_nodes(const std::vector<Index>& rows) {
    std::vector<Index> whole;
    for (std::size_t i = 0; i < rows.size(); i += 3) {
      const Index first = rows[i] / 3 * 3;
      whole.insert(whole.end(), {first, first + 1, first + 2});
    }
    EXPECT_THAT(rows, testing::Not(testing::IsEmpty()));
    EXPECT_EQ(rows, whole);
  }

  /// Returns the position of the node of each of these rows of the cube.
  Vector positions_of(const std::vector<Index>& rows) const {
    Vector items;
    for (const Index row : rows) {
      const auto position = positions.begin() + row / 3 * 3;
      items.insert(items.end(), position, position + 3);
    }
    return items;
  }

  void expect_nodes_with_their_positions(const Moved& result) const {
    expect_whole_nodes(result.rows);
    EXPECT_EQ(to_dense(result.options.coordinates.value_or(Matrix<double>())),
              positions_of(result.rows));
  }

  /// Returns the order in which all first displacements come first, and so on.
  std::vector<Index> by_component() const {
    std::vector<Index> order(cube.size);
    for (Index i = 0; i < cube.size; ++i) {
      order[i] = i % 3 * nodes + by_node[i] / 3;
    }
    return order;
  }

  /// Returns a matrix of the cube's size whose pattern shows no nodes.
  Entries chain() const { return tridiagonal(cube.size, 3); }

  const Entries cube = entries_of(generate("elasticity3d:5"));
  const Index nodes = cube.size / 3;
  const std::vector<Index> by_node = random_order(cube.size, 3);
  const Part own_nodes = part_by(nodes, {3, 1, 0, 2});
  const Part whole_nodes{3 * own_nodes.first, 3 * own_nodes.end};
  const Part split_nodes = part_by(cube.size, {4, 3, 3, 1});
  const Vector positions = elasticity_coordinates(5);
  const Vector shuffled_positions = reordered(positions, random_order(nodes));
  const Dense<double> own_positions = own_rows_of(shuffled_positions, 3, own_nodes);
};

TEST_F(RepartitionOfNodes, FullBlocksShowThemDespiteIdentityRowsAndRanksThatShareOne) {
  Entries on_rollers = cube;
  for (Index row = 1; row < 90; row += 3) {
    replace_row(on_rollers, row, 1);
  }
  for (const Part given : {whole_nodes, split_nodes}) {
    expect_whole_nodes(moved(cube, by_node, given, {}).rows);
    expect_whole_nodes(moved(on_rollers, by_node, given, {}).rows);
  }
}

TEST_F(RepartitionOfNodes, RowsWithOnePatternAreJoinedFromDifferentRanks) {
  expect_whole_nodes(moved(random_spd(nodes, 4, 20, 1, 3), by_component(), split_nodes, {}).rows);
}

TEST_F(RepartitionOfNodes, ABlockSizeOrComponentsShowThem) {
  expect_whole_nodes(moved(chain(), by_node, split_nodes, {.block_size = 3}).rows);
  Options options;
  for (Index i = 0; i < whole_nodes.size(); ++i) {
    options.components.push_back(static_cast<int>(i % 3));
  }
  const Moved result = moved(chain(), by_node, whole_nodes, options);
  expect_whole_nodes(result.rows);
  std::vector<int> components(result.rows.size());
  std::ranges::transform(result.rows, components.begin(),
                         [](Index row) { return static_cast<int>(row % 3); });
  EXPECT_EQ(result.options.components, components);
}

TEST_F(RepartitionOfNodes, CoordinatesOfNodesServeRanksThatListUnknownsByNodeOrByComponent) {
  expect_nodes_with_their_positions(
      moved(cube, by_node, whole_nodes, {.coordinates = own_positions}));

  Vector own_places;
  std::vector<int> components;
  for (Index i = 0; i < whole_nodes.size(); ++i) {
    const Index place = whole_nodes.first + i % 3 * own_nodes.size() + i / 3;
    own_places.push_back(static_cast<double>(place));
    components.push_back(static_cast<int>(i / own_nodes.size()));
  }
  const Vector places = gathered(own_places, whole_nodes, cube.size);
  std::vector<Index> order(cube.size);
  std::ranges::transform(by_node, order.begin(),
                         [&](Index row) { return static_cast<Index>(places[row]); });
  expect_nodes_with_their_positions(
      moved(cube, order, whole_nodes, {.coordinates = own_positions}));
  expect_nodes_with_their_positions(
      moved(chain(), order, whole_nodes, {.coordinates = own_positions, .components = components}));
}

TEST_F(RepartitionOfNodes, CoordinatesOfUnknownsJoinThemFromDifferentRanks) {
  std::vector<Index> all_rows(cube.size);
  std::iota(all_rows.begin(), all_rows.end(), 0);
  const Vector given = reordered(positions_of(all_rows), by_component());
  expect_nodes_with_their_positions(moved(chain(), by_component(), split_nodes,
                                          {.coordinates = own_rows_of(given, 3, split_nodes)}));
}

TEST_F(RepartitionOfNodes, TheNearNullSpaceFollowsItsRows) {
  const Vector natural = random_vector(2 * cube.size, 1);
  const Vector given = reordered(natural, by_node);
  const Moved result =
      moved(cube, by_node, split_nodes, {.near_null_space = own_rows_of(given, 2, split_nodes)});
  Vector expected;
  for (const Index row : result.rows) {
    expected.insert(expected.end(), {natural[2 * row], natural[2 * row + 1]});
  }
  EXPECT_EQ(to_dense(result.options.near_null_space.value_or(Matrix<double>())), expected);
}

TEST_F(RepartitionOfNodes, MultigridFindsThemAgain) {
  const Entries system = reordered(cube, by_node);
  const Vector load = random_vector(cube.size, 1);
  for (Options options : {Options{}, {.block_size = 3}, {.coordinates = own_positions}}) {
    options.preconditioner = Preconditioner::amg;
    const Solution spread = solve_spread(system, load, whole_nodes, repartitioned(options));
    EXPECT_LE(relative_residual(system, load, spread.x), 1e-8);
    EXPECT_EQ(statistics_of(spread.result).block_size, 3);
  }
}

TEST_F(RepartitionOfNodes, RanksGetEqualEntriesAndNeighboursGetNearPlaces) {
  // The rows of the first half have 27 entries, and those of the second half 3.
  constexpr Index size = 4000;
  Entries band{size};
  std::vector<Index> entries(size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = std::max<Index>(i - (2 * i < size ? 13 : 1), 0); j <= i; ++j) {
      band.add_pair(i, j, 1);
    }
  }
  for (const Entry& entry : band.list) {
    ++entries[entry.row];
  }
  const std::vector<Index> rows = moved(band, random_order(size), part_by(size, {1}), {}).rows;
  Index own_entries = 0;
  Index jumps = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    own_entries += entries[rows[i]];
    jumps += i > 0 && std::abs(rows[i] - rows[i - 1]) > 26 ? 1 : 0;
  }
  EXPECT_LT(own_entries * world_size(), 1.05 * band.list.size());
  EXPECT_LT(jumps, 5);
}

}  // namespace
}  // namespace thalweg::test
