#include "krylov/lsmr.hpp"

namespace thalweg::detail {
namespace {

/// The rotation that takes (a, b) to (length, 0).
struct Rotation {
  Rotation(double a, double b) : length(std::hypot(a, b)), c(a / length), s(b / length) {}

  double length;
  double c;
  double s;
};

}  // namespace

Lsmr::Lsmr(Design& design, const RightPreconditioner* preconditioner)
    : design_(design),
      space_(design.columns()),
      preconditioner_(preconditioner),
      u_(design.allocate()),
      v_(space_.allocate()),
      mapped_v_(preconditioner != nullptr ? space_.allocate() : v_),
      z_(space_.allocate()),
      h_(space_.allocate()),
      h_bar_(space_.allocate()) {}

double Lsmr::normalize_v() {
  const double length = space_.norm(v_);
  if (std::isnormal(length)) {
    space_.assign(v_, {{1 / length, v_}});
  }
  if (preconditioner_ != nullptr) {
    preconditioner_->apply(v_, mapped_v_);
  } else {
    mapped_v_ = v_;
  }
  return std::isnormal(length) || !std::isfinite(length) ? length : 0;
}

void Lsmr::start(Stacked& r, double residual_norm, Vector& gradient) {
  std::swap(u_, r);
  std::swap(v_, gradient);
  const double gradient_norm = normalize_v();
  const double alpha = residual_norm > 0 ? gradient_norm / residual_norm : 0;
  state_ = {.alpha = alpha,
            .beta = residual_norm,
            .alpha_bar = alpha,
            .zeta_bar = gradient_norm,
            .beta_double_dot = residual_norm,
            .residual_norm = residual_norm};
  space_.copy(mapped_v_, h_);
  space_.fill(h_bar_, 0);
}

bool Lsmr::step(Vector& y) {
  State& s = state_;
  if (!std::isnormal(s.alpha)) {
    return false;
  }
  // Golub and Kahan's bidiagonalisation. Since u is not normalised first, A v and A'u share a
  // sweep.
  s.beta = std::sqrt(design_.sweep(mapped_v_, -s.alpha / s.beta, u_, z_));
  s.alpha = 0;
  if (s.beta != 0) {
    if (preconditioner_ != nullptr) {
      preconditioner_->apply_transposed(z_, z_);
    }
    space_.assign(v_, {{-s.beta, v_}, {1 / s.beta, z_}});
    s.alpha = normalize_v();
  }

  const State old = s;
  const Rotation first(old.alpha_bar, s.beta);
  const double theta = first.s * s.alpha;
  const double theta_bar = old.s_bar * first.length;
  const Rotation second(old.c_bar * first.length, theta);
  s.rho = first.length;
  s.alpha_bar = first.c * s.alpha;
  s.rho_bar = second.length;
  s.c_bar = second.c;
  s.s_bar = second.s;
  s.zeta = second.c * old.zeta_bar;
  s.zeta_bar = -second.s * old.zeta_bar;
  const double length = s.zeta / s.rho / s.rho_bar;
  if (!std::isfinite(length)) {
    s.alpha = 0;
    return false;
  }

  // The residual here is A y - b, so the step is taken away.
  space_.assign(h_bar_, {{-(theta_bar / old.rho_bar) * (s.rho / old.rho), h_bar_}, {1, h_}});
  space_.assign(y, {{1, y}, {-length, h_bar_}});
  space_.assign(h_, {{-theta / s.rho, h_}, {1, mapped_v_}});

  const Rotation third(old.rho_dot, theta_bar);
  s.beta_double_dot = -first.s * old.beta_double_dot;
  s.beta_dot = -third.s * old.beta_dot + third.c * first.c * old.beta_double_dot;
  s.theta_tilde = third.s * s.rho_bar;
  s.rho_dot = third.c * s.rho_bar;
  s.tau_tilde = (old.zeta - old.theta_tilde * old.tau_tilde) / third.length;
  const double tau_dot = (s.zeta - s.theta_tilde * s.tau_tilde) / s.rho_dot;
  s.residual_norm = std::hypot(s.beta_dot - tau_dot, s.beta_double_dot);
  return true;
}

}  // namespace thalweg::detail
