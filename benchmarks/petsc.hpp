// What the PETSc contenders share.
#pragma once

#include <petscksp.h>

#include <vector>

#include "problem.hpp"

namespace race {

/// Throws unless a PETSc call returned 0.
void check(int code);

/// On rank 0, and empty elsewhere.
std::vector<double> gather(Vec vector);

/// A problem's matrix, as AIJ or with `one_triangle` as SBAIJ, and its vectors.
class PetscSystem {
public:
  PetscSystem(const Problem& problem, int block, bool one_triangle, MPI_Comm communicator);
  PetscSystem(const PetscSystem&) = delete;
  PetscSystem& operator=(const PetscSystem&) = delete;
  ~PetscSystem();

  Mat matrix() const { return matrix_; }
  Vec b() const { return b_; }
  Vec x() const { return x_; }

private:
  void preallocate(const Problem& problem, PetscInt block);
  void set_near_null_space(const Problem& problem);

  PetscInt first_row_ = 0;
  PetscInt end_row_ = 0;
  Mat matrix_ = nullptr;
  Vec b_ = nullptr;
  Vec x_ = nullptr;
};

}  // namespace race
