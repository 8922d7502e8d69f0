package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// interruptible returns a context that a request to stop cancels, with the
// shell's exit code for that signal as its cause. Until stop is called no signal
// that can be caught, nor a closed output, ends the process before it has saved.
func interruptible() (ctx context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	stops, broken := make(chan os.Signal, 1), make(chan os.Signal, 1)
	signal.Notify(stops, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signal.Notify(stops, syscall.SIGHUP)
	}
	signal.Notify(broken, syscall.SIGPIPE) // not Ignore, which programs would inherit
	go func() {
		select {
		case s := <-stops:
			number, _ := s.(syscall.Signal)
			cancel(exitCode(128 + number))
		case <-ctx.Done():
		}
	}()
	return ctx, func() {
		signal.Stop(stops)
		signal.Stop(broken)
		cancel(nil)
	}
}
