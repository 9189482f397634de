"""Each private part of numba that we lean on. A failure names the one that has moved."""

import pickle

import numba
import numpy as np
import pytest
from numba.core import caching, errors, event, serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from metaknap.kernels.compiling.linking import LinkOnlyCompiler


def _double(x):
    return 2 * x


def test_a_dispatcher_asks_its_cache_attribute_before_and_after_compiling():
    calls = []

    class Cache(caching.NullCache):
        def load_overload(self, signature, context):
            calls.append("load")

        def save_overload(self, signature, compiled):
            calls.append("save")

    kernel = numba.njit(_double)
    kernel._cache = Cache()
    assert (kernel(2), calls) == (4, ["load", "save"])


def test_compiled_code_is_reduced_to_bytes_and_rebuilt():
    impl, kernel = caching.CompileResultCacheImpl(_double), numba.njit(_double)
    kernel(1)
    (compiled,) = kernel.overloads.values()
    assert impl.check_cachable(compiled)
    stored = pickle.loads(serialize.dumps(impl.reduce(compiled)))
    assert CompileResult._rebuild(cpu_target.target_context, *stored).entry_point(4) == 8
    assert impl.locator.get_cache_path()


def test_the_code_generator_names_its_system_processor_and_features():
    system, _, features = cpu_target.target_context.codegen().magic_tuple()
    assert "-" in system
    assert all(feature[0] in "+-" for feature in features.split(",") if feature)


def test_any_object_may_give_its_numba_type():
    inner = numba.njit(_double)
    stand_in = type("StandIn", (), {"_numba_type_": numba.typeof(inner)})()
    assert numba.njit(lambda x: stand_in(x))(3) == 6


def test_a_call_from_a_kernel_asks_for_a_template_with_literal_types():
    inner, asked = numba.njit(_double), []
    template_for = inner.get_call_template
    inner.get_call_template = lambda *given: asked.extend(given[0]) or template_for(*given)
    assert numba.njit(lambda: inner(3))() == 6
    assert numba.types.int64 in map(numba.types.unliteral, asked)


def test_the_nrt_option_turns_allocation_off():
    with pytest.raises(errors.NumbaError, match="NRT required"):
        numba.njit(_nrt=False)(lambda n: len(np.empty(n)))(1)


def test_wrappers_can_be_left_out_and_calls_inlined():
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    inner = numba.njit(**options)(_double)
    assert numba.njit(lambda x: inner(x))(3) == 6
    code = inner.inspect_llvm(inner.signatures[0])
    assert ("cpython" in code, "cfunc" in code, "alwaysinline" in code) == (False, False, True)


def test_an_intrinsic_shows_its_definition_and_has_a_type():
    def emit(context, x):
        return None

    function = intrinsic(emit)
    cpu_target.typing_context.refresh()
    assert function._defn is emit
    assert isinstance(cpu_target.typing_context.resolve_value_type(function), numba.types.Function)


def test_a_jitclass_has_a_class_type():
    class Empty:
        def __init__(self):
            pass

    assert hasattr(numba.experimental.jitclass([])(Empty), "class_type")


@pytest.mark.parametrize("kind", ["numba:compiler_lock", "numba:compile"])
def test_compiling_is_announced(kind):
    with event.install_recorder(kind) as recorder:
        numba.njit(_double)(1)
    assert recorder.buffer


def test_a_function_that_only_kernels_call_needs_no_machine_code():
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    inner = numba.njit(pipeline_class=LinkOnlyCompiler, **options)(_double)
    assert numba.njit(lambda x: inner(x))(3) == 6
    (compiled,) = inner.overloads.values()
    engine = cpu_target.target_context.codegen()._engine
    assert not engine.is_symbol_defined(compiled.fndesc.llvm_func_name)
