#pragma once

#include "report/page.hpp"
#include "report/result_text.hpp"

namespace hfhr::report {

Page train_page(const fitting::Result& result);

/// One column of a trace against gradient evaluations.
Series nll_series(std::string label, const diagnostics::Trace& trace,
                  double diagnostics::TracePoint::*column);

/// A chart of such series, scaled so that neither a high start nor a diverged curve hides the rest.
Chart nll_chart(std::string title, std::vector<Series> series);

}  // namespace hfhr::report
