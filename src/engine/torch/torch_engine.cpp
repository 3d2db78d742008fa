#include <ATen/Parallel.h>
#include <dlfcn.h>
#include <torch/csrc/autograd/autograd.h>

#include <algorithm>

#include "engine/engine.hpp"
#include "hfhr/error.hpp"
#include "models/torch/mlp.hpp"

namespace hfhr::engine {
namespace {

// Blocks already run on threads of their own, and LibTorch and OpenBLAS would each multiply them.
class ThreadLimit {
 public:
  explicit ThreadLimit(int threads) : before_(at::get_num_threads()) { set(threads); }
  ThreadLimit(const ThreadLimit&) = delete;
  ~ThreadLimit() { set(before_); }

 private:
  static void set(int threads) {
    at::set_num_threads(threads);
    if (void* symbol = dlsym(RTLD_DEFAULT, "openblas_set_num_threads")) {
      reinterpret_cast<void (*)(int)>(symbol)(threads);
    }
  }

  int before_;
};

// A view [row, column] of memory that the caller keeps.
template <class T>
torch::Tensor view_of(const T* values, std::size_t rows, std::size_t columns) {
  return torch::from_blob(const_cast<T*>(values),
                          {static_cast<std::int64_t>(rows), static_cast<std::int64_t>(columns)},
                          torch::dtype<T>());
}

template <class Real>
torch::Tensor by_chain(const Lanes<Real>& lanes) {
  return view_of(lanes.data(), lanes.rows(), lanes.width()).t();
}

models::RowTensors to_device(const models::Rows& rows, const std::string& device,
                             torch::Dtype type) {
  try {
    return models::RowTensors::of(rows, torch::device(torch::Device(device)).dtype(type));
  } catch (const c10::Error& error) {
    const std::string reason = error.what_without_backtrace();
    throw InputError("--device " + device + " cannot be used with this LibTorch: " +
                     reason.substr(0, reason.find('\n')) + ". Try --device cpu.");
  }
}

// Rows are taken in pieces, so that the activations of a large table stay in bounds.
std::int64_t rows_at_a_time(const models::Architecture& architecture, std::size_t width,
                            bool on_cpu) {
  std::size_t units = 0;
  for (const models::Layer& layer : architecture.layers()) units += layer.outputs;
  const std::size_t activations = on_cpu ? 1 << 20 : 1 << 26;
  return static_cast<std::int64_t>(std::max<std::size_t>(256, activations / (units * width)));
}

template <class Real>
void evaluate(models::Mlp& mlp, const models::RowTensors& data, std::int64_t piece,
              const Query<Real>& query) {
  const torch::Tensor& x = data.x;
  at::internal::lazy_init_num_threads();
  const torch::AutoGradMode with_gradients(true);
  mlp.assign(by_chain(query.q));
  torch::Tensor energy =
      torch::zeros(static_cast<std::int64_t>(query.q.width()), x.options().dtype(torch::kDouble));
  torch::Tensor gradient;
  const auto end = static_cast<std::int64_t>(query.first_row + query.rows);
  for (auto row = static_cast<std::int64_t>(query.first_row); row < end; row += piece) {
    const std::int64_t rows = std::min(piece, end - row);
    torch::Tensor loss = mlp.negative_log_likelihood(data.narrow(row, rows));
    if (!gradient.defined()) {
      loss = loss + query.prior_share * mlp.negative_log_prior(
                                            by_chain(query.precision).to(x.device()).contiguous());
    }
    const torch::Tensor slope =
        models::Mlp::join(torch::autograd::grad({loss.sum()}, mlp.parameters()));
    gradient = gradient.defined() ? gradient + slope : slope;
    energy += loss.detach();
  }
  by_chain(query.gradient).copy_(gradient);
  if (!query.energy.empty()) view_of(query.energy.data(), 1, query.energy.size()).copy_(energy);
}

template <class Real>
EngineMaker<Real> engine_maker(const models::Architecture& architecture, const models::Rows& rows,
                               const TorchOptions& options) {
  const torch::Dtype type = c10::CppTypeToScalarType<Real>::value;
  const auto limit = std::make_shared<ThreadLimit>(static_cast<int>(options.threads));
  const models::RowTensors data = to_device(rows, options.device, type);
  return [architecture, limit, data](std::size_t width) -> Engine<Real> {
    const auto mlp = std::make_shared<models::Mlp>(architecture, width, data.x.options());
    const std::int64_t piece = rows_at_a_time(architecture, width, data.x.is_cpu());
    return
        [mlp, limit, data, piece](const Query<Real>& query) { evaluate(*mlp, data, piece, query); };
  };
}

}  // namespace

extern "C" const TorchEngines hfhr_torch_engines{engine_maker<float>, engine_maker<double>};

}  // namespace hfhr::engine
