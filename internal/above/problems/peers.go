package problems

import (
	"embed"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
)

// A Peer is another optimiser, with its cost on a case.
type Peer struct {
	Name string
	Cost float64
}

// Each family has a table, which begins by saying how it was measured.
//
//go:embed peers/*.csv
var peerTables embed.FS

// quotePeers gives each case its peers, and its optimum if the table has one.
func quotePeers(family string, cases []Case) error {
	file, err := peerTables.Open("peers/" + family + ".csv")
	if err != nil {
		return err
	}
	defer file.Close() //nolint:errcheck // it is in memory
	reader := csv.NewReader(file)
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	if err != nil {
		return err
	}
	for i := range cases {
		c := &cases[i]
		at := slices.IndexFunc(rows, func(row []string) bool { return row[0] == c.Name })
		if at < 0 {
			return fmt.Errorf("no peer was measured on %s", c.Name)
		}
		if c.Optimum, err = numberOr(rows[at][1], c.Optimum); err != nil {
			return err
		}
		c.Peers = nil
		for j, name := range rows[0][2:] {
			if rows[at][2+j] == "-" { // it was not run
				continue
			}
			cost, err := numberOr(rows[at][2+j], c.Unsolved())
			if err != nil {
				return err
			}
			c.Peers = append(c.Peers, Peer{name, cost})
		}
	}
	return nil
}

func numberOr(cell string, absent float64) (float64, error) {
	if cell == "" {
		return absent, nil
	}
	return strconv.ParseFloat(cell, 64)
}

// BestPeer is the least cost of any peer.
func (c *Case) BestPeer() float64 {
	best := c.Unsolved()
	if c.Strict {
		best = float64(c.Budget)
	}
	for _, p := range c.Peers {
		best = min(best, p.Cost)
	}
	return best
}

// Ratio is a cost over that of the best peer.
func (c *Case) Ratio(cost float64) float64 {
	// One result that chances on the optimum must not carry a geometric mean.
	const floor = 0.1
	if c.FixedBudget {
		return max(cost/c.BestPeer(), floor)
	}
	return cost / c.BestPeer()
}
