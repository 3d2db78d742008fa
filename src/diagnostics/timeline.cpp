#include "diagnostics/timeline.hpp"

#include "table/labels.hpp"

namespace hfhr::diagnostics {

Timeline::Timeline(const features::Encoding& encoding, const table::Table& table,
                   const table::RowList& rows, const std::string& time, const std::string& group)
    : group_(group.empty() ? "" : table.names()[table.find_column(group, "`--group`")]) {
  const table::ColumnView cells{table, table.find_column(time, "`--time`")};
  for (const features::Encoder& input : encoding.columns) {
    if (input->name == cells.name() && input->is_ordered()) time_ = input;
  }
  features::Tally discarded;
  if (!time_)
    time_ = features::claim_column({cells, rows, features::Declared::kNothing, true, discarded,
                                    /*finds_text=*/false, /*keeps_limits=*/false,
                                    /*reads_in_context=*/true, /*is_input=*/true});
  if (!time_->is_ordered())
    throw input_error("{} holds neither dates nor numbers.", cells.quoted_name());
}

std::vector<Observation> Timeline::read(const table::Table& table, const features::Dataset& data) {
  const std::vector<double> times =
      time_->values_in({table, table.find_column(time_->name, "`--time`")}, data.rows);
  std::vector<Observation> all(data.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i] = {"", times[i], data.observed[i], data.y[i].weight,
              data.exposures.empty() ? 1 : data.exposures[i]};
  }
  if (group_.empty()) return all;
  const table::ColumnView groups{table, table.find_column(group_, "`--group`")};
  for (std::size_t i = 0; i < all.size(); ++i) {
    const std::string spelling = table::spelling_of(groups, data.rows[i]);
    all[i].series = spellings_
                        .try_emplace(table::label_key(spelling, groups.column.decimal),
                                     spelling.empty() ? "(missing)" : spelling)
                        .first->second;
  }
  return all;
}

}  // namespace hfhr::diagnostics
