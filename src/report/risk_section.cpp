#include "report/risk_section.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "support/text.hpp"
#include "table/words.hpp"

namespace hfhr::report {
namespace {

using diagnostics::Risks;

// Unlike `percent`, it keeps small risks apart.
std::string fine_percent(double share) { return support::readable(100 * share, 3) + "%"; }

std::string lift_text(const Risks::Flagged& flagged) {
  return std::isfinite(flagged.lift()) ? fmt::format("{:.1f}", flagged.lift()) : "-";
}

// Rounded down to the digits that are shown, so that a reader who applies it flags the same rows.
double round_threshold(const Risks& risks, double share) {
  const double exact = risks.threshold_for(share);
  if (exact < 1e-9) return 0;
  const double scale = std::pow(10, 2 - std::floor(std::log10(exact)));
  return std::min(exact, std::floor(exact * scale) / scale);
}

TextTable threshold_table(const Risks& risks) {
  // One half is where the class becomes the likelier one.
  std::set<double, std::greater<>> thresholds{0.5};
  for (const double share : {0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75})
    thresholds.insert(round_threshold(risks, share));
  TextTable table{{"risk of at least", "rows flagged", "share of all rows",
                   "share of the class caught", "precision", "lift"}};
  std::size_t rows_before = 0;
  for (const double threshold : thresholds) {
    const Risks::Flagged flagged = risks.flagged_at(threshold);
    if (std::exchange(rows_before, flagged.rows) == flagged.rows) continue;
    table.push_back({fine_percent(threshold), std::to_string(flagged.rows),
                     percent(flagged.share_of_rows), percent(flagged.share_of_cases),
                     percent(flagged.precision), lift_text(flagged)});
  }
  return table;
}

Chart lift_chart(const Risks& risks, const std::string& name) {
  Series caught{"the model", Mark::kLine, false, {0}, {0}};
  for (int step = 1; step <= 100; ++step) {
    const Risks::Flagged flagged = risks.flagged_at(risks.threshold_for(step / 100.0));
    caught.add(100 * flagged.share_of_rows, 100 * flagged.share_of_cases);
  }
  return {.title = "Lift",
          .x_label = "Rows flagged, from the highest risk down (%)",
          .y_label = "Share of " + name + " caught (%)",
          .series = {{"at random", Mark::kReference, false, {0, 100}, {0, 100}}, caught}};
}

Chart risk_calibration_chart(const std::vector<Risks::Bin>& bins, const std::string& name) {
  Series seen{"rows of like risk, with 95% intervals", Mark::kPoints};
  for (const Risks::Bin& bin : bins) {
    seen.add(100 * bin.mean_risk, 100 * bin.cases.share);
    seen.low.push_back(100 * bin.cases.low);
    seen.high.push_back(100 * bin.cases.high);
  }
  const double most = std::max(seen.x.front(), std::ranges::max(seen.high));
  const bool is_crowded = is_skewed(seen.x);
  return {.title = "Calibration by risk",
          .x_label = "Predicted risk (%)",
          .y_label = "Seen to be " + name + " (%)",
          .log_x = is_crowded,
          .log_y = is_crowded,
          .series = {{"perfect", Mark::kReference, false, {0, most}, {0, most}}, seen},
          // Far below the top of the lowest interval, the rows cannot tell risks apart.
          .linear_within = std::ranges::min(seen.high) / 4};
}

}  // namespace

std::string risk_text(const Risks& risks, const std::vector<std::string>& classes) {
  const std::string name = table::quote(classes[risks.rarer_class()]);
  const std::string rows = table::count_of(risks.flagged_at(0).rows, "row");
  if (risks.cases() == 0) {
    return fmt::format(
        "Of {} that the model did not train on, none is {}, so nothing shows how well it finds "
        "that class.",
        rows, name);
  }
  const Risks::Flagged top = risks.flagged_at(round_threshold(risks, 0.1));
  return fmt::format(
      "Of {} that the model did not train on, {} {} {} ({}). Its AUC is {:.3f}{}, where guessing "
      "gets 0.5 and a perfect ranking 1. The {} of rows with the highest risk hold {} of that "
      "class, a lift of {}.",
      rows, risks.cases(), risks.cases() == 1 ? "is" : "are", name,
      fine_percent(risks.prevalence()), risks.auc(),
      std::isnan(risks.auc_error())
          ? " (these rows cannot tell its error)"
          : fmt::format(" (standard error {})", support::readable(risks.auc_error(), 2)),
      percent(top.share_of_rows), percent(top.share_of_cases), lift_text(top));
}

void add_risks(Page& page, const Risks& risks, const std::vector<std::string>& classes) {
  constexpr std::size_t kFewestRowsInABin = 15;
  const std::string name = table::quote(shorten(classes[risks.rarer_class()], 14));
  const std::vector<Risks::Bin> bins =
      risks.bins(std::clamp<std::size_t>(risks.flagged_at(0).rows / kFewestRowsInABin, 2, 10));
  page.paragraph(fmt::format(
      "A row's risk is its predicted probability of {}, the rarer class in these rows. Shares "
      "count each row by its weight, if it has one.",
      table::quote(classes[risks.rarer_class()])));
  page.figure("calibration", risk_calibration_chart(bins, name));
  if (risks.cases() > 0) page.figure("lift", lift_chart(risks, name));
  TextTable by_risk{{"mean risk", "rows", "share seen", "95% interval"}};
  for (const Risks::Bin& bin : bins) {
    by_risk.push_back({fine_percent(bin.mean_risk), std::to_string(bin.rows),
                       percent(bin.cases.share),
                       percent(bin.cases.low) + " to " + percent(bin.cases.high)});
  }
  page.folded_table("Calibration in numbers", by_risk);
  page.table(threshold_table(risks));
  page.paragraph(
      "Precision is the share of the flagged rows that have the class, and lift is that over the "
      "share in all rows. If a miss costs nine times as much as a false alarm, flag a risk of one "
      "in ten.");
}

}  // namespace hfhr::report
