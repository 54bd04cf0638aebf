// A communicator, from C++ and from C. This is run on two ranks.
#include <thalweg/thalweg.h>

#include <thalweg/mpi.hpp>

#include "support.hpp"

namespace thalweg::release {
namespace {

/// Each rank has its own row of [[2, 1], [1, 2]] x = (4, 5), whose solution is (1, 2).
class Ranks : public testing::Test {
protected:
  void SetUp() override {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    values = {2.0 - rank, 1.0 + rank};
    b = {4.0 + rank};
  }

  int rank = 0;
  const std::vector<int> offsets{0, 2};
  const std::vector<int> columns{0, 1};
  Vector values;
  Vector b;
  Vector x{0};
};

TEST_F(Ranks, SolveASystemTogether) {
  solve(Csr<double>{1, 2, offsets, columns, values}, b, x,
        {.device = Device::cpu(), .communicator = communicator(MPI_COMM_WORLD)});
  EXPECT_NEAR(x[0], 1 + rank, 1e-6);
}

TEST_F(Ranks, SolveASystemTogetherFromC) {
  thalweg_options* options = nullptr;
  thalweg_matrix* matrix = nullptr;
  thalweg_options_create(&options);
  thalweg_options_set(options, "device", "cpu");
  thalweg_options_set_communicator(options, MPI_Comm_c2f(MPI_COMM_WORLD));
  thalweg_matrix_csr(1, 2, 2, offsets.data(), columns.data(), values.data(), 0, &matrix);
  EXPECT_EQ(thalweg_solve(matrix, b.data(), x.data(), options, nullptr), THALWEG_OK);
  EXPECT_NEAR(x[0], 1 + rank, 1e-6);
  thalweg_matrix_destroy(matrix);
  thalweg_options_destroy(options);
}

}  // namespace
}  // namespace thalweg::release

int main(int count, char** arguments) {
  int provided = 0;
  MPI_Init_thread(&count, &arguments, MPI_THREAD_FUNNELED, &provided);
  testing::InitGoogleMock(&count, arguments);
  const int status = RUN_ALL_TESTS();
  MPI_Finalize();
  return status;
}
