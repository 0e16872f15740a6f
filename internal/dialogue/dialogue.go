// Package dialogue is how the host questions a guest that serves Redis, over the
// console. The guest is biglock's redis system, or the Linux that it is compared with.
//
// The guest prints Ready once. It answers each line of input with any number of
// lines, and then one that says whether the command worked. Other programs share
// the console, so the host passes over lines that it does not expect.
package dialogue

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
)

// Ready starts the line that a guest prints once every Redis is listening.
const Ready = "monitor: ready"

// An answer's last line is done, or starts with failed.
const (
	done   = "monitor: ok"
	failed = "monitor: error: "
)

// FirstPort is the port of core 0's Redis. Each further core has the next.
const FirstPort = 6379

// Serve answers the lines of input, until it ends. The words are never empty.
func Serve(input io.Reader, output io.Writer, answer func(words []string) (string, error)) {
	for lines := bufio.NewScanner(input); lines.Scan(); {
		words := strings.Fields(lines.Text())
		if len(words) == 0 {
			continue
		}
		text, err := answer(words)
		last := done
		if err != nil {
			text, last = "", failed+err.Error()
		}
		// One write keeps the answer together. If it fails, there is nobody to tell.
		_, _ = io.WriteString(output, text+last+"\n")
	}
}

// A Row is a line of a table, by the names of the columns.
type Row map[string]string

// Number returns a column's value, or 0 if the table has no such column.
func (r Row) Number(column string) float64 {
	value, _ := strconv.ParseUint(r[column], 10, 64) // ParseTable has checked it
	return float64(value)
}

// ParseTable finds the table whose header starts with a word. Its columns are
// separated by spaces, and all but the first hold whole numbers.
func ParseTable(text, firstColumn string) ([]Row, error) {
	var header []string
	var rows []Row
	for line := range strings.Lines(text) {
		switch cells := strings.Fields(line); {
		case len(cells) < 2:
		case cells[0] == firstColumn:
			header = cells
		case len(cells) == len(header) && areNumbers(cells[1:]):
			row := Row{}
			for i, column := range header {
				row[column] = cells[i]
			}
			rows = append(rows, row)
		}
	}
	if len(rows) == 0 {
		return nil, fmt.Errorf("there is no table with the column %q in %q", firstColumn, text)
	}
	return rows, nil
}

func areNumbers(cells []string) bool {
	for _, cell := range cells {
		if _, err := strconv.ParseUint(cell, 10, 64); err != nil {
			return false
		}
	}
	return true
}
