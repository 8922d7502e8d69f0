package program

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"runtime"
	"time"
)

const (
	// grace is how long a program has to end once it is asked to, and how long its
	// output may stay open after it has ended.
	grace = 2 * time.Second

	// A scheduler or a shutdown signals every process of a job at about the same
	// time. echo is how long a program's death by such a signal waits for ours.
	echo = 500 * time.Millisecond

	// Time is counted in ticks. One that comes later than any busy machine would make
	// it has spanned a suspension.
	tick, overslept = 100 * time.Millisecond, 500 * time.Millisecond
)

// An ending is how a process came to its end.
type ending struct {
	exit    error // nil for status 0
	stopped bool  // by the timeout or the context
	cutOff  bool  // its standard output stayed open

	wall, cpu time.Duration // that it ran; the latter includes the processes that it waited for
}

// execute runs cmd to its end, and returns an error only if it cannot be started.
func execute(ctx context.Context, cmd *exec.Cmd, timeout time.Duration, stdin []byte, stdout, stderr io.Writer) (e ending, err error) {
	out, err := newStream(stdout)
	if err != nil {
		return e, err
	}
	defer out.close()
	errs, err := newStream(stderr)
	if err != nil {
		return e, err
	}
	defer errs.close()
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(stdin), out.w, errs.w
	cmd.SysProcAttr, cmd.WaitDelay = ownGroup(), tick // the delay bounds only the writing of stdin

	runtime.LockOSThread() // on Linux the program dies with the thread that started it
	defer runtime.UnlockOSThread()
	guard := newGuard()
	defer guard.dismiss()
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return e, err
	}
	guard.watch(cmd.Process)
	_, _ = out.w.Close(), errs.w.Close() // the program has its own
	var exit error
	var wall time.Duration
	exited := make(chan struct{})
	go func() {
		exit = cmd.Wait()
		wall = time.Since(began)
		close(exited)
	}()

	e.stopped = !await(ctx, exited, timeout)
	if e.stopped {
		asked := time.Now()
		_ = stopGroup(cmd.Process) // it is killed next in any case
		// What it has started may be cleaning up too.
		if await(context.Background(), exited, grace) {
			await(context.Background(), out.ended, max(tick, grace-time.Since(asked)))
		}
	} else {
		e.cutOff = !await(context.Background(), out.ended, grace)
	}
	if e.stopped || e.cutOff {
		killGroup(cmd.Process)
	}
	<-exited
	await(context.Background(), errs.ended, tick) // a helper may keep this one
	if !errors.Is(exit, exec.ErrWaitDelay) {      // unread input is no fault
		e.exit = exit
	}
	if state := cmd.ProcessState; state != nil {
		e.wall, e.cpu = wall, state.UserTime()+state.SystemTime()
	}
	if !e.stopped && cmd.ProcessState != nil && askedToStop(cmd.ProcessState) {
		await(ctx, nil, echo)
	}
	return e, nil
}

// await reports whether done closes before the context ends and, if limit is positive,
// within that time. Time for which this process is suspended does not count: it could
// neither see a program end then, nor take the output that the program waits to write.
func await(ctx context.Context, done <-chan struct{}, limit time.Duration) bool {
	for left := limit; limit <= 0 || left > 0; {
		var ticked <-chan time.Time
		began := time.Now()
		if limit > 0 {
			ticked = time.After(min(left, tick))
		}
		select {
		case <-done:
			return true
		case <-ctx.Done():
			return isClosed(done)
		case <-ticked:
		}
		if passed := time.Since(began); passed < overslept {
			left -= passed
		}
	}
	return isClosed(done)
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// A stream copies what is written to w, until no process has that open.
type stream struct {
	r, w  *os.File
	ended chan struct{}
}

func newStream(to io.Writer) (*stream, error) {
	r, w, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	s := &stream{r, w, make(chan struct{})}
	go func() {
		_, _ = io.Copy(to, r) // it fails only when close cuts it off
		close(s.ended)
	}()
	return s, nil
}

// close returns once nothing more will be copied.
func (s *stream) close() {
	_, _ = s.w.Close(), s.r.Close()
	<-s.ended
}
