package main

import (
	"context"
	"flag"
	"fmt"
	"strings"

	"biglock/tools/internal/build"
)

func prepareHelp(*flag.FlagSet) action {
	return func(_ context.Context, operands []string) error {
		if len(operands) == 0 {
			fmt.Print(overview())
			return nil
		}
		command, err := findCommand(operands[0])
		if err != nil {
			return err
		}
		fmt.Print(command.help())
		return nil
	}
}

func overview() string {
	var text strings.Builder
	text.WriteString("biglock builds and runs a multicore capability microkernel.\n\nUsage:\n")
	for _, command := range commands() {
		fmt.Fprintf(&text, "  biglock %-7s %-30s  %s\n", command.name, command.operands, command.summary)
	}
	return text.String() + systemHelp()
}

func (c command) help() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s\n    %s\n", strings.TrimSpace("biglock "+c.name+" "+c.operands), c.summary)
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	c.prepare(flags)
	var defaults strings.Builder
	flags.SetOutput(&defaults)
	flags.PrintDefaults()
	if defaults.Len() > 0 {
		text.WriteString("\nFlags:\n" + defaults.String())
	}
	if strings.Contains(c.operands, "SYSTEM") {
		text.WriteString(systemHelp())
	}
	if strings.Contains(c.operands, "DEVICE") {
		text.WriteString("It may also be a .img file from biglock build -format disk.\n\n" +
			"DEVICE is a whole disk that is not in use, such as /dev/sdX, or a plain file.\n")
	}
	return text.String()
}

func systemHelp() string {
	return "\nSYSTEM is built in (" + strings.Join(build.Systems(), ", ") + "),\n" +
		"or is a .toml system file, a Go main package or a Linux executable. A package that\n" +
		"imports biglock/user/rt runs freestanding. The ARGs are stored in the image for it.\n"
}
