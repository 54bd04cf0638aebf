// PETSc's LSQR and SciPy's LSMR.
#include <fmt/core.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <numeric>

#include "contest.hpp"
#include "petsc.hpp"

namespace race {
namespace {

class PetscLsqr {
public:
  explicit PetscLsqr(const Rectangle& problem) {
    check(MatCreate(PETSC_COMM_WORLD, &matrix_));
    check(MatSetSizes(matrix_, PETSC_DECIDE, PETSC_DECIDE, problem.rows, problem.columns));
    check(MatSetType(matrix_, problem.is_dense() ? MATDENSE : MATAIJ));
    const int width = problem.is_dense() ? problem.columns : problem.offsets[1];
    check(MatSeqAIJSetPreallocation(matrix_, width, nullptr));
    check(MatMPIAIJSetPreallocation(matrix_, width, nullptr, width, nullptr));
    check(MatSetUp(matrix_));
    check(MatCreateVecs(matrix_, &x_, &b_));
    PetscInt first = 0;
    PetscInt end = 0;
    check(MatGetOwnershipRange(matrix_, &first, &end));
    std::vector<int> all(problem.columns);
    std::iota(all.begin(), all.end(), 0);
    for (PetscInt i = first; i < end; ++i) {
      const Index start = Index{i} * width;
      check(MatSetValues(matrix_, 1, &i, width,
                         problem.is_dense() ? all.data() : &problem.indices[start],
                         &problem.values[start], INSERT_VALUES));
      check(VecSetValues(b_, 1, &i, &problem.b[i], INSERT_VALUES));
    }
    check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
    check(VecAssemblyBegin(b_));
    check(VecAssemblyEnd(b_));

    PC preconditioner = nullptr;
    check(KSPCreate(PETSC_COMM_WORLD, &solver_));
    check(KSPSetOperators(solver_, matrix_, matrix_));
    check(KSPSetType(solver_, KSPLSQR));
    check(KSPGetPC(solver_, &preconditioner));
    check(PCSetType(preconditioner, PCNONE));
  }

  PetscLsqr(const PetscLsqr&) = delete;
  PetscLsqr& operator=(const PetscLsqr&) = delete;

  ~PetscLsqr() {
    KSPDestroy(&solver_);
    for (Vec* vector : {&x_, &b_}) {
      VecDestroy(vector);
    }
    MatDestroy(&matrix_);
  }

  void solve(Index steps) {
    check(KSPSetTolerances(solver_, 0, 0, PETSC_MAX_REAL, static_cast<PetscInt>(steps)));
    check(KSPSolve(solver_, b_, x_));
  }

  std::vector<double> answer() const { return gather(x_); }

private:
  Mat matrix_ = nullptr;
  Vec x_ = nullptr;
  Vec b_ = nullptr;
  KSP solver_ = nullptr;
};

/// Talks to scipy_lsmr.py.
class ScipyProcess {
public:
  explicit ScipyProcess(const Rectangle& problem) : columns_(problem.columns) {
    std::string name = std::filesystem::temp_directory_path() / "thalweg-race-XXXXXX";
    if (mkdtemp(name.data()) == nullptr ||
        mkfifo((name + "/done").c_str(), S_IRUSR | S_IWUSR) != 0) {
      throw std::runtime_error("no folder could be made for SciPy");
    }
    folder_ = name;
    store("values", problem.values);
    store("offsets", problem.offsets);
    store("indices", problem.indices);
    store("b", problem.b);
    // Debian's own interpreter, which has its SciPy. If that fails, the pipe is opened and closed.
    const std::string command = fmt::format("/usr/bin/python3 '{0}' '{1}' {2} {3} || : >'{1}/done'",
                                            SCIPY_PEER, name, problem.rows, problem.columns);
    // NOLINTNEXTLINE(bugprone-command-processor): the command is the benchmark's own.
    requests_ = popen(command.c_str(), "w");
    replies_.open(folder_ / "done");
  }

  ScipyProcess(const ScipyProcess&) = delete;
  ScipyProcess& operator=(const ScipyProcess&) = delete;

  ~ScipyProcess() {
    pclose(requests_);
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  void solve(Index steps) {
    fmt::print(requests_, "{}\n", steps);
    if (std::fflush(requests_) != 0 || replies_.get() != '\n') {
      throw std::runtime_error("SciPy did not answer");
    }
  }

  std::vector<double> answer() const {
    std::vector<double> x(columns_);
    std::ifstream(folder_ / "x", std::ios::binary)
        .read(reinterpret_cast<char*>(x.data()), columns_ * Index{sizeof(double)});
    return x;
  }

private:
  template <class Item>
  void store(const char* name, const std::vector<Item>& items) const {
    std::ofstream(folder_ / name, std::ios::binary)
        .write(reinterpret_cast<const char*>(items.data()),
               std::ssize(items) * Index{sizeof(Item)});
  }

  Index columns_;
  std::filesystem::path folder_;
  std::FILE* requests_ = nullptr;
  std::ifstream replies_;
};

template <class Peer>
Contender enter(const char* name, bool on_all_ranks, const Rectangle& problem, const Index* steps) {
  const auto peer = on_all_ranks || is_root() ? std::make_shared<Peer>(problem) : nullptr;
  return {.name = name,
          .on_all_ranks = on_all_ranks,
          .solve = [peer, steps] { peer->solve(*steps); },
          .answer = [peer] { return peer->answer(); }};
}

}  // namespace

Contender petsc_lstsq_contender(const Rectangle& problem, const Index* steps) {
  return enter<PetscLsqr>("PETSc LSQR", true, problem, steps);
}

Contender scipy_lstsq_contender(const Rectangle& problem, const Index* steps) {
  return enter<ScipyProcess>("SciPy LSMR", false, problem, steps);
}

}  // namespace race
