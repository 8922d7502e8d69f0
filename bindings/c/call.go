//go:build libzoprox

// This is the shared library behind zoprox.h. The Makefile builds it; the build tag keeps
// the rest of the module free of a C compiler.
package main

// #cgo LDFLAGS: -lm
// #include "thread.h"
import "C"

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/zoprox/zoprox/asktell"
	"github.com/zoprox/zoprox/internal/cli/wire"
)

func main() {}

// An outcome is what a function returns to C, with the message if that is an error.
type outcome struct {
	code C.int
	err  error
}

var success = outcome{code: C.ZOPROX_OK}

func badArgument(format string, args ...any) outcome {
	return outcome{C.ZOPROX_BAD_ARGUMENT, fmt.Errorf(format, args...)}
}

func null(name string) outcome { return badArgument("%s is a null pointer", name) }

// call runs the body of an exported function. A call from C stays on the caller's thread.
func call(body func() outcome) (code C.int) {
	C.thread_enter()
	defer C.thread_leave()
	defer func() {
		if fault := recover(); fault != nil {
			code = report(outcome{C.ZOPROX_INTERNAL, fmt.Errorf("internal error: %v", fault)})
		}
	}()
	return report(body())
}

func report(o outcome) C.int {
	if o.err != nil {
		text := o.err.Error()
		C.thread_set_error((*C.char)(unsafe.Pointer(unsafe.StringData(text))), C.size_t(len(text)))
	}
	return o.code
}

// A run is what a handle stands for.
type run struct {
	mu        sync.Mutex
	machine   *asktell.Machine
	variables int
	shape     wire.Shape
}

// Handles are numbers that are never used again, so a stale one cannot reach another run.
var (
	runs       sync.Map // of *run, by handle
	lastHandle atomic.Int64
)

var badHandle = outcome{C.ZOPROX_BAD_HANDLE, errors.New("the handle is no run: it was freed, or never created or loaded")}

// open gives a handle to the machine that start makes of a text.
func open(name string, text *C.const_char, handle *C.zoprox_run, start func(string) (*asktell.Machine, outcome)) C.int {
	return call(func() outcome {
		if handle == nil {
			return null("run")
		}
		handle.opaque = 0
		if text == nil {
			return null(name)
		}
		m, o := start(C.GoString(text))
		if o.err != nil {
			return o
		}
		p, key := m.Problem(), C.int64_t(lastHandle.Add(1))
		runs.Store(key, &run{machine: m, variables: len(p.X0), shape: wire.ShapeOf(p)})
		handle.opaque = key
		return success
	})
}

// use is call for a body that needs a run to itself.
func use(handle C.zoprox_run, body func(*run) outcome) C.int {
	return call(func() outcome {
		found, ok := runs.Load(handle.opaque)
		if !ok {
			return badHandle
		}
		r := found.(*run)
		r.mu.Lock()
		defer r.mu.Unlock()
		return body(r)
	})
}

// point returns the caller's array for a point.
func (r *run) point(x *C.double, n C.size_t) ([]float64, outcome) {
	switch {
	case n != C.size_t(r.variables):
		return nil, badArgument("x has length %d, but the problem has %d variables", n, r.variables)
	case x == nil:
		return nil, null("x")
	}
	return unsafe.Slice((*float64)(x), n), success
}
