// A formula as a Problem. Its programs run where the vectors are.
#pragma once

#include "formula/program.hpp"
#include "optimize/objectives/problem.hpp"

namespace thalweg::detail {

class FormulaProblem final : public Problem {
public:
  FormulaProblem(Space& space, const CompiledFormula& formula)
      : Problem(space),
        value_(load(formula.value)),
        gradient_(load(formula.gradient)),
        hessian_product_(load(formula.hessian_product)) {}

  void evaluate(Point& point) override {
    count_value();
    ++counts().gradients;
    point.value = space().evaluate(gradient_, point.x, point.x, point.gradient);
  }

  bool evaluate_value(Point& point) override {
    count_value();
    point.value = space().evaluate(value_, point.x, point.x, point.gradient);
    return false;
  }

  void hessian_product(const Point& at, const Vector& v, Vector& product) override {
    ++counts().hessians;
    space().evaluate(hessian_product_, at.x, v, product);
  }

private:
  LoadedProgram load(const formula::Program& program) {
    const Vector code = space().copy_of(program.code);
    const Vector registers = space().allocate_bytes(program.registers * Index{sizeof(double)});
    memory_.insert(memory_.end(), {code, registers});
    return {code.data<Instruction>(), std::ssize(program.code), registers.data<double>()};
  }

  std::vector<Vector> memory_;
  LoadedProgram value_;
  LoadedProgram gradient_;
  LoadedProgram hessian_product_;
};

}  // namespace thalweg::detail
