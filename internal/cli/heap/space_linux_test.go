package heap

import (
	"math"
	"runtime/debug"
	"syscall"
	"testing"

	"github.com/zoprox/zoprox/internal/above/rig"
)

func TestTheCollectorLearnsOfALimitOnAddresses(t *testing.T) {
	var old syscall.Rlimit
	rig.Must(t, syscall.Getrlimit(syscall.RLIMIT_AS, &old))
	if old.Max <= math.MaxInt64 {
		t.Skip("the limit cannot be raised")
	}
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	defer func() { rig.Must(t, syscall.Setrlimit(syscall.RLIMIT_AS, &old)) }()
	confined := func(addresses uint64, memory int64) int64 {
		rig.Must(t, syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: addresses, Max: old.Max}))
		debug.SetMemoryLimit(memory)
		Confine()
		return debug.SetMemoryLimit(-1)
	}

	const addresses, own = 1 << 40, 1 << 30
	if got := confined(addresses, math.MaxInt64); got >= addresses/2 || got < addresses/4 {
		t.Errorf("with %d bytes of addresses, the heap gets %d", uint64(addresses), got)
	}
	if got := confined(addresses, own); got != own {
		t.Errorf("a lower limit of %d became %d", own, got)
	}
	if got := confined(old.Max, math.MaxInt64); got != math.MaxInt64 {
		t.Errorf("with no limit, the heap gets %d", got)
	}
}
