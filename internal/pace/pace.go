// Package pace decides when to checkpoint: after every answer when evaluations
// are slow, and for about a twentieth of the time when they are fast.
package pace

import "time"

// rest is how many times its own duration must pass after a save.
const rest = 19

// A Saver paces calls of a function that writes a checkpoint.
type Saver struct {
	save    func() error
	elapsed func() time.Duration
	due     time.Duration
	dirty   bool
}

// New returns a Saver whose first save is due at once.
func New(save func() error) *Saver {
	start := time.Now()
	return &Saver{save: save, elapsed: func() time.Duration { return time.Since(start) }}
}

// Changed notes that there is something new to save, and saves it if that is due.
func (s *Saver) Changed() error {
	s.dirty = true
	if s.elapsed() < s.due {
		return nil
	}
	return s.Flush()
}

// Due returns a channel that delivers when unsaved changes should be flushed, or
// nil if there are none. A loop selects on it while it waits, so that an answer
// that came just after a save does not wait an hour for the next one.
func (s *Saver) Due() <-chan time.Time {
	if !s.dirty {
		return nil
	}
	return time.After(s.due - s.elapsed())
}

// Flush saves now, if anything has changed since the last good save.
func (s *Saver) Flush() error {
	if !s.dirty {
		return nil
	}
	start := s.elapsed()
	err := s.save()
	end := s.elapsed()
	s.due, s.dirty = end+rest*(end-start), err != nil
	return err
}
