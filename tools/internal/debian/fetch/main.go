// Fetch puts Debian packages in the cache that biglock builds from, and prints
// their folder. tools/setup.sh runs it, so that later builds need no network.
package main

import (
	"context"
	"fmt"
	"os"

	"biglock/tools/internal/debian"
)

func main() {
	if len(os.Args) < 3 {
		fmt.Fprintln(os.Stderr, "usage: fetch amd64|armhf PACKAGE...")
		os.Exit(2)
	}
	folder, err := debian.Root(context.Background(), os.Args[1], os.Args[2:]...)
	if err != nil {
		fmt.Fprintln(os.Stderr, "fetch:", err)
		os.Exit(1)
	}
	fmt.Println(folder)
}
