#include <fmt/format.h>

#include "study/paper/experiment.hpp"
#include "study/paper/linear.hpp"

namespace hfhr::study::paper {
namespace {

// The contraction of forward Euler on the mean, for the curvatures 1 and κ together.
double contraction(double h, double gamma, double alpha, double kappa) {
  const auto radius = [&](double lambda) {
    return LinearMap{{1 - alpha * lambda * h, -lambda * h}, {h, 1 - gamma * h}}.spectral_radius();
  };
  return std::max(radius(1), radius(kappa));
}

}  // namespace

// With α = γ + 2 and h = 1/(γ + 1) the matrix has no trace and no determinant.
Outcome friction(const Lab& /*lab*/) {
  report::Series uld{"ULD at its best h", report::Mark::kLineAndPoints};
  report::Series hfhr{"HFHR at α = γ + 2, h = 1/(γ + 1)", report::Mark::kLineAndPoints};
  Outcome outcome{.csv = "gamma,uld_contraction,hfhr_contraction\n"};
  for (const double gamma : {0.1, 0.2, 0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0}) {
    double best = 1;
    for (int i = 1; i <= 2000; ++i) best = std::min(best, contraction(i / 1000.0, gamma, 0, 1));
    uld.add(gamma, best);
    hfhr.add(gamma, contraction(1 / (gamma + 1), gamma, gamma + 2, 1));
    outcome.csv += fmt::format("{},{},{}\n", gamma, best, hfhr.y.back());
  }
  const auto is_zero = [](double radius) { return radius < 1e-6; };
  outcome.claims = {
      {"At any given γ, forward Euler on HFHR can bring the mean home in two steps, and on ULD "
       "only at γ = 2",
       fmt::format("HFHR's spectral radius is at most {:.0e}; ULD's best is {:.3f} at γ = 0.1 and "
                   "{:.3f} at γ = 20",
                   std::ranges::max(hfhr.y), uld.y.front(), uld.y.back()),
       verdict_of(std::ranges::all_of(hfhr.y, is_zero) &&
                  std::ranges::count_if(uld.y, is_zero) == 1)}};
  outcome.charts = {{"Contraction of the mean on x²/2",
                     "Friction γ",
                     "Spectral radius",
                     true,
                     false,
                     {uld, hfhr}}};
  return outcome;
}

Outcome conditioning(const Lab& /*lab*/) {
  report::Series uld{"ULD", report::Mark::kLineAndPoints};
  report::Series hfhr{"HFHR", report::Mark::kLineAndPoints};
  Outcome outcome{.csv = "condition,uld_contraction,hfhr_contraction\n"};
  for (const double kappa : {2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000}) {
    const double e = 1 / kappa;
    const double h = std::sqrt(2 * e / (1 + e));
    const double s = std::hypot(2 * e * (1 + e), 1 - e);
    const double of_uld = contraction(h, 2 / h, 0, kappa);
    const double of_hfhr =
        contraction(e, (s + e + 3) / (2 * e * (1 + e)), (3 * e + 1 - s) / (2 * e * (1 + e)), kappa);
    uld.add(kappa, (1 - of_uld) * kappa);
    hfhr.add(kappa, (1 - of_hfhr) * kappa);
    outcome.csv += fmt::format("{},{},{}\n", kappa, of_uld, of_hfhr);
  }
  const auto claim = [](const report::Series& series, double multiple, const char* text) {
    return Claim{text, fmt::format("1 − {:.4f}/κ at κ = {}", series.y.back(), series.x.back()),
                 verdict_of(std::abs(series.y.back() / multiple - 1) < 0.02)};
  };
  outcome.claims = {claim(uld, 1, "Forward Euler on ULD contracts by about 1 − 1/κ a step"),
                    claim(hfhr, 2, "On HFHR it contracts by about 1 − 2/κ")};
  outcome.charts = {{"Contraction at the published parameters",
                     "Condition number κ",
                     "κ × (1 − spectral radius)",
                     true,
                     false,
                     {uld, hfhr}}};
  return outcome;
}

}  // namespace hfhr::study::paper
