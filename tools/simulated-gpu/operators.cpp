// Runs each operator's CPU kernel on the hidden storage of device tensors, and counts what a GPU would do.
#include <ATen/core/dispatch/Dispatcher.h>
#include <ATen/ops/_scaled_dot_product_flash_attention_for_cpu.h>
#include <ATen/ops/zeros_like.h>
#include <sys/mman.h>
#include <torch/library.h>

#include <cstring>
#include <set>

#include "simulator.h"

namespace simulator {
namespace {

using at::Tensor;
using Names = std::set<std::string>;

const Names Allocations = {"empty", "empty_strided", "resize_"};
const Names Factories = {"arange", "eye", "zero_", "fill_"};
const Names HostIndexed = {"index", "_index_put_impl_"};
const Names Filling = {"fill_", "masked_fill_", "index_fill_"};

// These do not read their first argument.
const Names Overwriting = {"copy_", "fill_", "zero_"};

// These read only as much of their first argument as they return.
const Names Gathering = {"index_select", "gather", "index"};

// These touch only as much of their first argument as their last tensor has.
const Names Scattering = {"_index_put_impl_", "index_copy_", "index_add_", "scatter_", "scatter_add_"};

Tensor over(c10::Storage storage, c10::DispatchKey key, const Tensor& like) {
  auto made = at::detail::make_tensor<c10::TensorImpl>(std::move(storage), c10::DispatchKeySet(key), like.dtype());
  made.unsafeGetTensorImpl()->set_sizes_and_strides(like.sizes(), like.strides(), like.storage_offset());
  return made;
}

// The system backs this with memory only when it is written, so a large model costs none.
struct Mapping {
  explicit Mapping(size_t bytes)
      : length(bytes),
        start(mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0)) {}
  ~Mapping() { munmap(start, length); }
  size_t length;
  void* start;
};

c10::Storage zeros(size_t bytes) {
  auto* mapping = new Mapping(bytes + 1);
  c10::DataPtr data(mapping->start, mapping, [](void* context) { delete static_cast<Mapping*>(context); }, c10::kCPU);
  return c10::Storage(c10::Storage::use_byte_size_t(), bytes, std::move(data), c10::GetAllocator(c10::kCPU), true);
}

// A dimension that is only broadcast is read once.
int64_t bytesOf(const Tensor& tensor) {
  int64_t bytes = tensor.element_size();
  for (int64_t i = 0; i < tensor.dim(); i++) {
    bytes *= tensor.stride(i) == 0 ? std::min<int64_t>(1, tensor.size(i)) : tensor.size(i);
  }
  return bytes;
}

template <typename Change>
c10::IValue mapped(const c10::IValue& value, Change&& change) {
  if (value.isTensor()) {
    return value.toTensor().defined() ? c10::IValue(change(value.toTensor())) : value;
  }
  if (!value.isList()) {
    return value;
  }
  c10::impl::GenericList list(value.toList().elementType());
  for (const c10::IValue& item : value.toListRef()) {
    list.push_back(mapped(item, change));
  }
  return list;
}

// One call of one operator.
class Call {
 public:
  Call(const c10::OperatorHandle& op, torch::jit::Stack& stack)
      : op_(op), name_(op.schema().name().substr(std::strlen("aten::"))),
        arguments_(torch::jit::pop(stack, op.schema().arguments().size())) {}

  torch::jit::Stack run() {
    torch::jit::Stack onHost;
    for (size_t place = 0; place < arguments_.size(); place++) {
      onHost.push_back(toHost(arguments_[place], place));
    }
    failIfDue();
    torch::jit::Stack results = compute(std::move(onHost));
    followResizes();
    for (c10::IValue& result : results) {
      result = mapped(result, [&](const Tensor& tensor) { return toDevice(tensor); });
    }
    count();
    return results;
  }

 private:
  struct Argument {
    Tensor given, onHost;
    bool isWritten;
  };

  bool isView() const {
    const auto& returns = op_.schema().returns();
    return !returns.empty() && returns[0].alias_info() && !returns[0].alias_info()->isWrite();
  }

  bool launches() const { return !isView() && !Allocations.count(name_); }

  void use(c10::DeviceIndex device) {
    TORCH_CHECK(device_ < 0 || device_ == device || name_ == "copy_",
                "Expected all tensors to be on the same device, but ", name_, " found cuda:", +device_, " and cuda:",
                +device);
    device_ = device;
  }

  c10::IValue toHost(const c10::IValue& value, size_t place) {
    if (value.isDevice() && value.toDevice().is_cuda()) {
      use(value.toDevice().has_index() ? value.toDevice().index() : currentDevice());
      return c10::Device(c10::kCPU);
    }
    const c10::AliasInfo* alias = op_.schema().arguments()[place].alias_info();
    return mapped(value, [&](const Tensor& given) {
      Tensor onHost = given;
      if (given.is_cuda()) {
        use(given.device().index());
        onHost = over(blockOf(given.storage()).hidden, c10::DispatchKey::CPU, given);
      } else {
        // A host scalar is passed on as it is, or types would be promoted differently.
        bool isScalar = given.dim() == 0 && (op_.hasTag(at::Tag::pointwise) || Filling.count(name_));
        TORCH_CHECK(name_ == "copy_" || (isScalar && !alias) || (HostIndexed.count(name_) && place == 1),
                    "Expected all tensors to be on the same device, but ", name_, " found cuda and cpu");
      }
      tensors_.push_back({given, onHost, alias && alias->isWrite()});
      return onHost;
    });
  }

  void failIfDue() {
    State& all = state();
    if (!launches() || all.failing != name_) {
      return;
    }
    // TorchSharp tries a new tensor a second time, so that one fails too.
    int64_t left = --all.launchesToFailure;
    if (left == 0 || (left == -1 && Factories.count(name_))) {
      runOutOfMemory(0, device_);
    }
  }

  torch::jit::Stack compute(torch::jit::Stack stack) {
    at::AutoDispatchBelowADInplaceOrView below;
    if (state().shapesOnly && !isView()) {
      if (std::optional<torch::jit::Stack> shaped = shapesOf(stack)) {
        return *shaped;
      }
    }
    op_.redispatchBoxed(c10::DispatchKeySet(c10::DispatchKey::CPU), &stack);
    if (name_ == "empty" || name_ == "empty_strided") {
      // All ones is NaN in every floating type, so that reading fresh memory shows.
      const c10::Storage& fresh = stack[0].toTensor().storage();
      std::memset(fresh.mutable_data(), 0xFF, fresh.nbytes());
    }
    return stack;
  }

  // Indices are still computed, and so is whatever libtorch cannot shape without computing it.
  std::optional<torch::jit::Stack> shapesOf(torch::jit::Stack stack) {
    bool hasFloats = Allocations.count(name_) && name_ != "resize_";
    for (const Argument& each : tensors_) {
      hasFloats |= each.given.is_floating_point();
    }
    if (!hasFloats || name_ == "resize_" || name_ == "_local_scalar_dense") {
      return std::nullopt;
    }
    if (!tensors_.empty() && tensors_[0].isWritten) {
      const Argument& target = tensors_[0];
      bool isSkipped = target.given.is_cuda() && target.given.is_floating_point() && target.given.numel() > 1 << 12;
      return isSkipped ? std::optional(torch::jit::Stack{target.onHost}) : std::nullopt;
    }
    if (std::optional<torch::jit::Stack> known = shapesByHand()) {
      return known;
    }
    static Names* unshaped = new Names;
    if (unshaped->count(name_)) {
      return std::nullopt;
    }
    try {
      for (c10::IValue& value : stack) {
        value = value.isDevice() ? c10::IValue(c10::Device(c10::kMeta))
                                 : mapped(value, [](const Tensor& each) { return each.to(c10::kMeta); });
      }
      op_.redispatchBoxed(c10::DispatchKeySet(c10::DispatchKey::Meta), &stack);
    } catch (const c10::Error&) {
      unshaped->insert(name_);
      return std::nullopt;
    }
    for (c10::IValue& result : stack) {
      result = mapped(result, blank);
    }
    return stack;
  }

  // These would take long to compute, and only PyTorch's Python knows their shapes.
  std::optional<torch::jit::Stack> shapesByHand() {
    auto like = [&](size_t place) { return tensors_[place].onHost.to(c10::kMeta).contiguous(); };
    if (name_ == "_scaled_dot_product_flash_attention_for_cpu") {
      Tensor output = like(0).transpose(1, 2).contiguous().transpose(1, 2);
      return torch::jit::Stack{blank(output), blank(like(0).select(3, 0).to(at::kFloat).contiguous())};
    }
    if (name_ == "_scaled_dot_product_flash_attention_for_cpu_backward") {
      return torch::jit::Stack{blank(like(1)), blank(like(2)), blank(like(3))};
    }
    if (name_ == "linalg_solve_triangular") {
      return torch::jit::Stack{blank(like(1))};
    }
    if (name_ == "index_select") {
      std::vector<int64_t> sizes = tensors_[0].given.sizes().vec();
      sizes[arguments_[1].toInt()] = tensors_[1].given.numel();
      return torch::jit::Stack{blank(like(0).new_empty(sizes))};
    }
    return std::nullopt;
  }

  static Tensor blank(const Tensor& shaped) {
    return over(zeros(shaped.storage().nbytes()), c10::DispatchKey::CPU, shaped);
  }

  void followResizes() {
    for (const auto& [given, onHost, isWritten] : tensors_) {
      if (isWritten && given.is_cuda()) {
        resized(given.storage());
        if (given.sizes() != onHost.sizes() || given.strides() != onHost.strides()) {
          given.unsafeGetTensorImpl()->set_sizes_and_strides(onHost.sizes(), onHost.strides());
        }
      }
    }
  }

  Tensor toDevice(const Tensor& result) {
    for (const Argument& each : tensors_) {
      if (result.is_same(each.onHost)) {
        return each.given;
      }
    }
    for (const Argument& each : tensors_) {
      if (each.given.is_cuda() && result.storage().is_alias_of(each.onHost.storage())) {
        return over(each.given.storage(), c10::DispatchKey::CUDA, result);
      }
    }
    made_ += bytesOf(result);
    return over(adopt(result.storage(), device_ < 0 ? currentDevice() : device_), c10::DispatchKey::CUDA, result);
  }

  void count() {
    int64_t bytes = made_;
    bool crosses = name_ == "_local_scalar_dense";
    for (const Argument& each : tensors_) {
      bool isFirst = &each == &tensors_[0];
      int64_t touched = isFirst && Gathering.count(name_)    ? made_
                        : isFirst && Scattering.count(name_) ? bytesOf(tensors_.back().given)
                                                             : bytesOf(each.given);
      bytes += each.isWritten && !Overwriting.count(name_) ? 2 * touched : touched;
      crosses |= name_ == "copy_" && !each.given.is_cuda();
    }
    State& all = state();
    if (launches() && bytes > 0) {
      all.launched[name_]++;
      all.counts.launches++;
      all.counts.bytes += bytes;
      all.counts.synchronisations += crosses;
    }
  }

  const c10::OperatorHandle& op_;
  const std::string name_;
  const torch::jit::Stack arguments_;
  std::vector<Argument> tensors_;
  c10::DeviceIndex device_ = -1;
  int64_t made_ = 0;
};

void run(const c10::OperatorHandle& op, torch::jit::Stack* stack) {
  std::lock_guard held(state().lock);
  for (c10::IValue& result : Call(op, *stack).run()) {
    stack->push_back(std::move(result));
  }
}

// Without CUDA's own choice of a fused kernel, libtorch would attend in many small operations.
Tensor attend(const Tensor& queries, const Tensor& keys, const Tensor& values, const std::optional<Tensor>& given,
              double dropout, bool isCausal, std::optional<double> scale, bool) {
  std::optional<Tensor> mask = given && given->defined() ? given : std::nullopt;
  if (mask && mask->scalar_type() == at::kBool) {
    mask = at::zeros_like(*mask, queries.options()).masked_fill_(mask->logical_not(), -INFINITY);
  }
  return std::get<0>(
      at::_scaled_dot_product_flash_attention_for_cpu(queries, keys, values, dropout, isCausal, mask, scale));
}

// A fallback for the whole backend would not do, because composite kernels outrank it.
TORCH_LIBRARY_IMPL(aten, CUDA, library) {
  c10::Dispatcher& dispatcher = c10::Dispatcher::singleton();
  for (const c10::OperatorName& name : dispatcher.getAllOpNames()) {
    std::optional<c10::OperatorHandle> op = dispatcher.findSchema(name);
    if (op && name.getNamespace() == "aten" &&
        (op->hasKernelForDispatchKey(c10::DispatchKey::CPU) || name.name == "aten::copy_")) {
      library.impl(c10::toString(name).c_str(), torch::CppFunction::makeFromBoxedFunction<&run>());
    }
  }
  library.impl("scaled_dot_product_attention", attend);
}

TORCH_LIBRARY_IMPL(aten, AutogradCUDA, library) { library.impl("scaled_dot_product_attention", attend); }

}  // namespace
}  // namespace simulator
