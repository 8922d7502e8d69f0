//go:build libzoprox

package main

// #include "thread.h"
import "C"

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"
	"unsafe"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/runfile"
	"github.com/zoprox/zoprox/internal/cli/spec"
	"github.com/zoprox/zoprox/internal/cli/wire"
	"github.com/zoprox/zoprox/internal/vec"
	"github.com/zoprox/zoprox/serialize"
)

//export zoprox_create
func zoprox_create(text *C.const_char, handle *C.zoprox_run) C.int {
	return open("spec", text, handle, func(text string) (*asktell.Machine, outcome) {
		m, err := spec.Read(strings.NewReader(text))
		if err != nil {
			return nil, outcome{C.ZOPROX_BAD_SPEC, fmt.Errorf("the spec: %w", err)}
		}
		return m, success
	})
}

//export zoprox_load
func zoprox_load(path *C.const_char, handle *C.zoprox_run) C.int {
	return open("path", path, handle, func(path string) (*asktell.Machine, outcome) {
		m, err := runfile.Load(path) // with any answers that the command could not save
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil, outcome{C.ZOPROX_NO_FILE, fmt.Errorf("%s: %w", path, fs.ErrNotExist)}
		case err != nil:
			return nil, outcome{C.ZOPROX_BAD_FILE, err}
		}
		return m, success
	})
}

//export zoprox_save
func zoprox_save(handle C.zoprox_run, path *C.const_char) C.int {
	return use(handle, func(r *run) outcome {
		if path == nil {
			return null("path")
		}
		if err := serialize.Save(C.GoString(path), r.machine); err != nil {
			return outcome{C.ZOPROX_BAD_FILE, err}
		}
		return success
	})
}

//export zoprox_free
func zoprox_free(handle C.zoprox_run) C.int {
	return call(func() outcome {
		if _, held := runs.LoadAndDelete(handle.opaque); !held && handle.opaque != 0 {
			return badHandle
		}
		return success
	})
}

//export zoprox_sizes
func zoprox_sizes(handle C.zoprox_run, n, m *C.size_t) C.int {
	return use(handle, func(r *run) outcome {
		if n == nil || m == nil {
			return null("n or m")
		}
		*n, *m = C.size_t(r.variables), C.size_t(r.shape.Width())
		return success
	})
}

//export zoprox_ask
func zoprox_ask(handle C.zoprox_run, after C.int64_t, query *C.zoprox_query, x *C.double, n C.size_t) C.int {
	return use(handle, func(r *run) outcome {
		point, o := r.point(x, n)
		switch {
		case o.err != nil:
			return o
		case query == nil:
			return null("query")
		case r.machine.Done():
			return outcome{code: C.ZOPROX_DONE}
		}
		next := r.machine.AppendAsk(nil, int(max(after, 0)), 1)
		if len(next) == 0 {
			return outcome{code: C.ZOPROX_WAITING}
		}
		query.id, query.sample = C.int64_t(next[0].ID), C.int64_t(next[0].Sample)
		copy(point, next[0].X)
		return success
	})
}

//export zoprox_tell
func zoprox_tell(handle C.zoprox_run, id C.int64_t, outputs *C.const_double, m C.size_t) C.int {
	return tell(handle, id, outputs, m, false)
}

//export zoprox_tell_censored
func zoprox_tell_censored(handle C.zoprox_run, id C.int64_t, outputs *C.const_double, m C.size_t) C.int {
	return tell(handle, id, outputs, m, true)
}

func tell(handle C.zoprox_run, id C.int64_t, outputs *C.const_double, m C.size_t, censored bool) C.int {
	return use(handle, func(r *run) outcome {
		var answer asktell.Evaluation
		switch width := r.shape.Width(); {
		case outputs == nil:
			return null("outputs")
		case m == C.size_t(width):
			answer = r.shape.Split(slices.Clone(unsafe.Slice((*float64)(outputs), width)))
		case m == 1 && !vec.Finite(float64(*outputs)):
			answer.Value = math.NaN()
		default:
			return badArgument("outputs has length %d, but an answer has %d: the value, the objectives or the residuals, and then the constraints", m, width)
		}
		answer.ID, answer.Censored = int(id), censored
		if err := r.shape.Check(answer); err != nil {
			return badArgument("%v", err)
		}
		if err := r.machine.Enter(answer); err != nil {
			return outcome{C.ZOPROX_BAD_ID, err}
		}
		return success
	})
}

//export zoprox_result
func zoprox_result(handle C.zoprox_run, summary *C.zoprox_summary, x *C.double, n C.size_t) C.int {
	return use(handle, func(r *run) outcome {
		point, o := r.point(x, n)
		switch {
		case o.err != nil:
			return o
		case summary == nil:
			return null("summary")
		}
		result := r.machine.Result()
		*summary = C.zoprox_summary{
			value: C.double(result.Value), estimate: C.double(result.Estimate), uncertainty: C.double(result.Uncertainty),
			violation: C.double(result.Violation), evaluations: C.int64_t(result.Evaluations), failures: C.int64_t(result.Failures),
		}
		copy(bytesAt(&summary.status[0], len(summary.status)-1), result.Status)
		copy(point, result.X)
		return success
	})
}

//export zoprox_result_json
func zoprox_result_json(handle C.zoprox_run, text *C.char, size C.size_t, needed *C.size_t) C.int {
	return use(handle, func(r *run) outcome {
		if needed == nil {
			return null("needed")
		}
		result, p := r.machine.Result(), r.machine.Problem()
		line := append(wire.AppendResult(nil, result, &p), 0)
		*needed = C.size_t(len(line))
		switch {
		case text == nil && size == 0:
			return success
		case text == nil:
			return null("text")
		case size < *needed:
			return badArgument("text has size %d, but the result needs %d", size, *needed)
		}
		copy(bytesAt(text, len(line)), line)
		return success
	})
}

func bytesAt(text *C.char, size int) []byte { return unsafe.Slice((*byte)(unsafe.Pointer(text)), size) }
