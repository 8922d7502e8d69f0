package answers

import (
	"regexp"
	"unicode"
	"unicode/utf8"
)

// summaryLabel matches what people, spreadsheets and pandas' describe call a row of statistics.
var summaryLabel = regexp.MustCompile(`(?i)^((grand|overall|sub) ?)?(` +
	`averages?|avg|mean|median|(st|std|stand|standard)[. _]*(dev|deviation|err|error)\.?[aps]?|std|s\.?d|sem|var|variance|` +
	`min|minimum|max|maximum|sum|totals?|count|` +
	`mittelwert|durchschnitt|standardabweichung|stabw|summe|moyenne|[ée]cart[- ]type|somme|promedio|m[eé]dia|desviaci[oó]n( est[aá]ndar)?|平均值?|標準偏差|标准差` +
	`)( values?)?[.: ]*(\(.*\)[: ]*)?$`)

// summaries tells rows of statistics from evaluations, by a label in a column that holds no data of ours.
type summaries struct {
	rows     int
	labelled map[int]int  // how many rows have such a label in each place
	worded   map[int]bool // the places that have had any other text

	last int // the place of the label in the row before, or −1
}

func isSummaryLabel(cell string) bool {
	const longest = 64
	first, _ := utf8.DecodeRuneInString(cell)
	return unicode.IsLetter(first) && len(cell) < longest && summaryLabel.MatchString(cell)
}

// observe sees each row, in a pass before that of label. The places in names hold the names of choices.
func (s *summaries) observe(r row, names map[int]bool) {
	s.rows++
	for i := range r {
		switch cell := r.at(i); {
		case names[i]:
		case isSummaryLabel(cell):
			s.labelled[i]++
		case s.labelled[i] == 0 && !s.worded[i] && isWord(cell):
			s.worded[i] = true
		}
	}
}

func isWord(cell string) bool {
	if cell == "" {
		return false
	}
	_, _, numeric := number(cell)
	return !numeric
}

// label returns that of a row of statistics, or "". A column with such a word in every row holds
// a setting, as "max" and "mean" are kinds of pooling. Below one label, any text is another
// where the evaluations had none.
func (s *summaries) label(r row) string {
	if s.last >= 0 && !s.worded[s.last] && isWord(r.at(s.last)) {
		return r.at(s.last)
	}
	s.last = -1
	for i := range r {
		if count := s.labelled[i]; count > 0 && count < s.rows && isSummaryLabel(r.at(i)) {
			s.last = i
			return r.at(i)
		}
	}
	return ""
}
