package program

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// A format is what follows the colon in {x:10.4f}. The zero format is that of a bare {x}.
type format struct {
	text             string
	zeros            bool // pad with them
	width, precision int  // a width of 0 is none
	verb             byte
}

// The formats that C and Python share. No field of a deck is wider than three digits say.
var formatSyntax = regexp.MustCompile(`^(0?)([1-9]\d{0,2})?(?:\.(\d{1,2})[feEgG]|[ds])$`)

func parseFormat(text string) (f format, ok bool) {
	parts := formatSyntax.FindStringSubmatch(text)
	if parts == nil || len(text) == 1 { // {n:d} is as likely an object of JavaScript
		return f, false
	}
	f = format{text: text, zeros: parts[1] != "", verb: text[len(text)-1]}
	f.width, _ = strconv.Atoi(parts[2]) // either may be absent
	f.precision, _ = strconv.Atoi(parts[3])
	return f, true
}

// write may overflow the width. All but d give a decimal point, as [inInput] does.
func (f format) write(x float64) string {
	flags, verb := "%#", string(f.verb)
	if f.verb == 'd' {
		flags, verb = "%", "f"
	}
	if f.zeros {
		flags += "0"
	}
	return fmt.Sprintf(flags+"*.*"+verb, f.width, f.precision, x)
}

// round returns the number that a program reads where x is written.
func (f format) round(x float64) float64 {
	read, _ := strconv.ParseFloat(strings.TrimSpace(f.write(x)), 64) // at worst it is infinite
	return read + 0                                                  // −0 + 0 is 0
}

// digits returns how many significant ones it writes, or 0 if that depends on the number.
func (f format) digits() int {
	switch f.verb {
	case 'e', 'E':
		return f.precision + 1
	case 'g', 'G':
		return max(f.precision, 1)
	}
	return 0
}

// lossless reports whether it writes every float64 exactly.
func (f format) lossless() bool {
	const enoughDigits = 17
	return f.digits() >= enoughDigits
}

// unit returns the worth of the last digit where x is written.
func (f format) unit(x float64) float64 {
	if f.digits() == 0 {
		return math.Pow10(-f.precision)
	}
	return math.Pow10(int(math.Floor(math.Log10(math.Abs(x)))) + 1 - f.digits())
}

// roundWithin is round, but goes the other way rather than past a bound. It reports false if both ways do.
func (f format) roundWithin(x float64, b interval) (rounded float64, ok bool) {
	rounded = f.round(x)
	if rounded < b.lower || rounded > b.upper {
		rounded = f.round(rounded + math.Copysign(f.unit(x), x-rounded))
	}
	return rounded, rounded >= b.lower && rounded <= b.upper
}
