#include "prediction/networks.hpp"

#include <algorithm>

#include "engine/fused/fused.hpp"
#include "support/random.hpp"

namespace hfhr::prediction {
namespace {

using support::divide_up;

constexpr std::size_t kWidestVector = 2 * support::kLaneMultiple;
constexpr std::size_t kMostKeptParameters = 1 << 23;
constexpr std::size_t kRowsForATask = engine::fused::kTileRows;
constexpr std::size_t kBlocksForATask = 16;

}  // namespace

Networks::Networks(const Model& model, support::ThreadPool& pool)
    : model_(model), writers_(features::ColumnWriter::for_columns(model.encoding)) {
  const Draws& draws = model.draws;
  if (draws.total() * draws.parameters <= kMostKeptParameters) {
    draws.for_each_slab([&](std::size_t /*first*/, const std::vector<float>& records) {
      kept_.push_back(to_blocks(records, pool));
    });
  }
  // A slab's last block may be part empty, and needs room past the last draw.
  const bool whole_blocks = draws.slab() >= draws.per_chain || draws.chains % kWidestVector == 0;
  padded_ = support::round_up(draws.total(), kWidestVector) + (whole_blocks ? 0 : kWidestVector);
}

Networks::Blocks Networks::to_blocks(const std::vector<float>& records,
                                     support::ThreadPool& pool) const {
  const Draws& draws = model_.draws;
  const std::size_t count = records.size() / draws.record_size();
  const std::size_t width = engine::fused::native_width();
  Blocks blocks(divide_up(count, width));
  pool.for_each(blocks.size(), [&](std::size_t block) {
    blocks[block] = support::Lanes<float>(draws.parameters, width);
    for (std::size_t lane = 0; lane < std::min(width, count - block * width); ++lane) {
      const float* record = &records[(block * width + lane) * draws.record_size()];
      for (std::size_t i = 0; i < draws.parameters; ++i) blocks[block][i][lane] = record[i];
    }
  });
  return blocks;
}

void Networks::run(const features::Dataset& data, std::size_t first, std::size_t count,
                   float* outputs, support::ThreadPool& pool) const {
  const Draws& draws = model_.draws;
  for (std::size_t slab = 0; slab < kept_.size(); ++slab)
    run_blocks(
        {kept_[slab], slab * draws.slab() * draws.chains, data, first, count, outputs, pool});
  if (kept_.empty()) {
    draws.for_each_slab([&](std::size_t draw, const std::vector<float>& records) {
      run_blocks(
          {to_blocks(records, pool), draw * draws.chains, data, first, count, outputs, pool});
    });
  }
  for (float* values = outputs; values < outputs + count * row_size(); values += padded_)
    std::fill(values + draws.total(), values + padded_, values[draws.total() - 1]);
}

void Networks::run_blocks(const Job& job) const {
  const Blocks& blocks = job.blocks;
  const std::size_t groups = divide_up(blocks.size(), kBlocksForATask);
  job.pool.for_each(divide_up(job.rows, kRowsForATask) * groups, [&](std::size_t task) {
    const std::size_t first = task / groups * kRowsForATask;
    const models::InputSpan some =
        job.data.inputs(job.first_row + first, std::min(kRowsForATask, job.rows - first));
    float* const to = job.outputs + first * row_size() + job.first_draw;
    const std::size_t first_block = task % groups * kBlocksForATask;
    for (std::size_t i = first_block; i < std::min(first_block + kBlocksForATask, blocks.size());
         ++i) {
      engine::fused::forward(model_.architecture, blocks[i], some,
                             {to + i * blocks[i].width(), row_size(), padded_});
    }
  });
  if (job.data.unknown.empty()) return;
  job.pool.for_each(job.rows, [&](std::size_t row) { run_with_unknown_cells(job, row); });
}

// Each draw gets its own guess at each unknown cell, and the guesses cover the column evenly. A
// block runs one copy of the row for each of its lanes, and each lane keeps its own.
void Networks::run_with_unknown_cells(const Job& job, std::size_t row) const {
  const std::span<const features::UnknownCell> cells = job.data.unknown_in(job.first_row + row);
  if (cells.empty()) return;
  const std::size_t total = model_.draws.total();
  std::vector<std::vector<std::size_t>> orders;
  for (const features::UnknownCell& cell : cells)
    orders.push_back(support::permutation(total, {cell.seed, support::Purpose::kUnknownCell, 0}));
  const std::size_t width = job.blocks[0].width();
  const std::size_t count = model_.architecture.outputs().size();
  models::Rows copies = job.data.select(std::vector(width, job.first_row + row));
  std::vector<float> results(width * count * width);
  for (std::size_t block = 0; block < job.blocks.size(); ++block) {
    const std::size_t first = job.first_draw + block * width;
    const std::size_t lanes = std::min(width, total - first);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      for (std::size_t i = 0; i < cells.size(); ++i) {
        writers_[cells[i].column].write_possible(
            cells[i],
            (static_cast<double>(orders[i][first + lane]) + 0.5) / static_cast<double>(total),
            features::inputs_of(copies, lane));
      }
    }
    engine::fused::forward(model_.architecture, job.blocks[block], copies.inputs(0, lanes),
                           {results.data(), count * width, width});
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      for (std::size_t output = 0; output < count; ++output) {
        job.outputs[row * row_size() + output * padded_ + first + lane] =
            results[(lane * count + output) * width + lane];
      }
    }
  }
}

}  // namespace hfhr::prediction
