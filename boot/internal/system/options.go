//go:build metal

package system

import (
	"strings"
	"unsafe"

	"biglock/lock"
)

// lockOptions reads the kernel's own words on the command line, which come
// before any "--". Words that it does not know may be the loader's.
func (s *System) lockOptions() (options lock.Options) {
	line := unsafe.String(unsafe.SliceData(s.Boot.CommandLine), len(s.Boot.CommandLine))
	for line != "" {
		n := 0
		for n < len(line) && line[n] > ' ' {
			n++
		}
		word := line[:n]
		line = line[min(n+1, len(line)):]
		if word == "--" {
			break
		}
		if every, ok := strings.CutPrefix(word, "rtm.spurious="); ok {
			options.SpuriousEvery = s.parseCount(every)
		} else if word == "rtm=hardware" || word == "rtm=emulated" {
			options.HardwareRTM = word == "rtm=hardware"
		} else if strings.HasPrefix(word, "rtm=") {
			s.Refuse("rtm= takes hardware or emulated")
		}
	}
	return options
}

func (s *System) parseCount(digits string) (n uint32) {
	valid := digits != "" && len(digits) <= 9
	for i := range len(digits) {
		valid = valid && digits[i]-'0' <= 9
		n = n*10 + uint32(digits[i]-'0')
	}
	if !valid {
		s.Refuse("rtm.spurious= takes a number of up to nine digits")
	}
	return n
}
