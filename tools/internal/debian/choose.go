package debian

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"
)

// A record is a package's fields, as apt-cache show prints them (Debian Policy,
// chapter 5). Only the first line of each is kept.
type record map[string]string

// parseRecords returns the packages by their names, and by those that they provide.
func parseRecords(text string) map[string]record {
	named, provided := map[string]record{}, map[string]record{}
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		fields := record{}
		for line := range strings.Lines(paragraph) {
			if key, value, ok := strings.Cut(line, ":"); ok {
				fields[key] = strings.TrimSpace(value)
			}
		}
		if fields["Package"] == "" {
			continue
		}
		named[fields["Package"]] = fields
		for _, name := range fields.names("Provides") {
			provided[name] = fields
		}
	}
	maps.Copy(provided, named)
	return provided
}

// names returns the packages in a field such as "a (>= 1), b:any | c".
func (r record) names(field string) []string {
	var names []string
	for _, item := range strings.FieldsFunc(r[field], func(c rune) bool { return c == ',' || c == '|' }) {
		if words := strings.FieldsFunc(item, func(c rune) bool { return strings.ContainsRune(" (:", c) }); len(words) > 0 {
			names = append(names, words[0])
		}
	}
	return names
}

func (r record) source() string {
	return append(r.names("Source"), r["Package"])[0]
}

// choose returns the wanted packages as NAME=VERSION, with those of their
// dependencies that are libraries or come from the same source. That takes in
// redis-tools, which holds redis-server's executable, and leaves out adduser.
func choose(records map[string]record, wanted []string) ([]string, error) {
	var queue []record
	for _, name := range wanted {
		if records[name] == nil {
			return nil, fmt.Errorf("apt's sources have no package named %s", name)
		}
		queue = append(queue, records[name])
	}
	chosen := map[string]bool{}
	for ; len(queue) > 0; queue = queue[1:] {
		next := queue[0]
		version := next["Package"] + "=" + next["Version"]
		if chosen[version] {
			continue
		}
		chosen[version] = true
		for _, name := range slices.Concat(next.names("Pre-Depends"), next.names("Depends")) {
			if r := records[name]; r != nil && (r.isLibrary() || r.source() == next.source()) {
				queue = append(queue, r)
			}
		}
	}
	return slices.Sorted(maps.Keys(chosen)), nil
}

// isLibrary also goes by the name, because some libraries are in the section of
// the language or the program that they serve.
func (r record) isLibrary() bool {
	section := path.Base(r["Section"])
	return section == "libs" || section == "oldlibs" || strings.HasPrefix(r["Package"], "lib") && r["Architecture"] != "all"
}
