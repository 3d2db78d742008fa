#pragma once

#include <cstddef>
#include <vector>

#include "features/column_writer.hpp"
#include "prediction/model.hpp"
#include "support/lanes.hpp"
#include "support/thread_pool.hpp"

namespace hfhr::prediction {

/// Runs the network of every draw on rows.
class Networks {
 public:
  /// The model must outlive this.
  Networks(const Model& model, support::ThreadPool& pool);

  /// The draws, with the padding that fills the last vectors.
  std::size_t padded_draws() const { return padded_; }
  /// Whether the draws are few enough to keep, or are read again by each call of `run`.
  bool keeps_draws() const { return !kept_.empty(); }

  /// Writes outputs [row][output][padded draw] for `count` rows. The padding repeats the last draw.
  void run(const features::Dataset& data, std::size_t first, std::size_t count, float* outputs,
           support::ThreadPool& pool) const;

 private:
  using Blocks = std::vector<support::Lanes<float>>;
  /// Some rows, and where the outputs of some draws go.
  struct Job {
    const Blocks& blocks;
    std::size_t first_draw;
    const features::Dataset& data;
    std::size_t first_row;
    std::size_t rows;
    float* outputs;
    support::ThreadPool& pool;
  };

  Blocks to_blocks(const std::vector<float>& records, support::ThreadPool& pool) const;
  void run_blocks(const Job& job) const;
  void run_with_unknown_cells(const Job& job, std::size_t row) const;
  std::size_t row_size() const { return padded_ * model_.architecture.outputs().size(); }

  const Model& model_;
  std::vector<features::ColumnWriter> writers_;
  std::size_t padded_;
  std::vector<Blocks> kept_;
};

}  // namespace hfhr::prediction
