// LibTorch takes about a second to load, which is longer than many whole runs on the fused engine.

#include <dlfcn.h>

#include <filesystem>
#include <stdexcept>

#include "engine/torch_backend.hpp"
#include "support/wording.hpp"

namespace hfhr::engine {
namespace {

std::filesystem::path torch_library() {
  Dl_info core{};
  dladdr(reinterpret_cast<void*>(&torch_library), &core);
  return std::filesystem::path(core.dli_fname).replace_filename(HFHR_TORCH_LIBRARY);
}

const TorchEngines* load() {
  if (!has_torch_engines()) {
    throw input_error(
        "this hfhr was built without LibTorch, which `--engine torch`, `--device` and `--precision "
        "double` need. Leave those out, or build it again with LibTorch installed.");
  }
  void* library = dlopen(torch_library().c_str(), RTLD_LAZY);
  void* engines = library != nullptr ? dlsym(library, "hfhr_torch_engines") : nullptr;
  if (engines == nullptr) {
    throw std::runtime_error("cannot load the torch engine: " + std::string(dlerror()) +
                             ". Install LibTorch, or use --engine fused.");
  }
  return static_cast<const TorchEngines*>(engines);
}

}  // namespace

bool has_torch_engines() { return exists(torch_library()); }

const TorchEngines& load_torch_engines() {
  static const TorchEngines* const engines = load();
  return *engines;
}

}  // namespace hfhr::engine
