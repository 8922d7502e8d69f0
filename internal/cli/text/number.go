package text

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// Fortran drops the letter from an exponent of three digits, as in 0.15-102, or 15.0000-102 with
// a scale factor or the EN format.
var letterless = regexp.MustCompile(`^([+-]?\d*\.\d+)([+-][123]\d\d)$`)

var (
	decimalComma   = regexp.MustCompile(`\d,\d`)
	otherSeparator = regexp.MustCompile(`;|\d\s+[-+\d]`)
)

var respell = strings.NewReplacer("d", "e", "−", "-")

// Value reads a value of f: a number with a decimal point and perhaps Fortran's
// exponent, or a word for a failed evaluation, which gives NaN or an infinity.
func Value(s string) (v float64, ok bool) {
	s = strings.ToLower(strings.TrimSpace(s))
	switch s {
	case "null", "none", "failed", "nan", "-nan", "+nan", "nan(ind)", "-nan(ind)":
		return math.NaN(), true
	}
	if strings.ContainsAny(s, "x_") { // ParseFloat would take them as Go does
		return 0, false
	}
	v, err := strconv.ParseFloat(s, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		v, err = strconv.ParseFloat(letterless.ReplaceAllString(respell.Replace(s), "${1}e$2"), 64)
	}
	return v, !errors.Is(err, strconv.ErrSyntax)
}

// Bound takes the sign from a cell such as ">= 60". Side is 1 if the truth lies above the
// number, −1 if below, and 0 if the cell has no sign.
func Bound(cell string) (number string, side int) {
	for k, sign := range [...]string{">=", "<=", "≥", "≤", ">", "<"} {
		if rest, found := strings.CutPrefix(cell, sign); found {
			return strings.TrimSpace(rest), 1 - 2*(k%2)
		}
	}
	return cell, 0
}

// Truth reads a yes or a no, as programs and people write them. A blank is a no.
func Truth(s string) (yes, ok bool) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "true", "yes", "1", "1.0":
		return true, true
	case "false", "no", "0", "0.0", "", "null", "none", "nan":
		return false, true
	}
	return false, false
}

// Row reads values between spaces, commas or semicolons, in brackets or not.
func Row(s string) ([]float64, error) {
	s = strings.TrimSpace(s)
	for _, pair := range []string{"[]", "()"} {
		if len(s) >= 2 && s[0] == pair[0] && s[len(s)-1] == pair[1] {
			s = s[1 : len(s)-1]
		}
	}
	// Where something else parts the values, a comma within one is a decimal mark.
	if decimalComma.MatchString(s) && otherSeparator.MatchString(strings.TrimSpace(s)) {
		return nil, errors.New("it has decimal commas; write decimal points")
	}
	var row []float64
	for cell := range strings.FieldsFuncSeq(s, func(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }) {
		v, ok := Value(cell)
		if !ok {
			return nil, fmt.Errorf("entry %d, %.40q, is not a number", len(row)+1, cell)
		}
		row = append(row, v)
	}
	return row, nil
}

// Whole reads a whole number, which a data frame may have written as 7.0.
func Whole(s string) (n int, ok bool) {
	if n, err := strconv.Atoi(strings.TrimSpace(s)); err == nil {
		return n, true
	}
	v, ok := Value(s)
	return int(v), ok && v == math.Trunc(v) && math.Abs(v) < min(1<<53, math.MaxInt)
}

// AppendFloat appends the shortest decimal that reads back as the finite x. It
// has an exponent only if x is very large or small.
func AppendFloat(dst []byte, x float64) []byte {
	if size := math.Abs(x); size != 0 && (size < 1e-6 || size >= 1e15) {
		return strconv.AppendFloat(dst, x, 'e', -1, 64)
	}
	return strconv.AppendFloat(dst, x, 'f', -1, 64)
}
