// Web is an ordinary net/http server. Nothing in it knows of biglock.
//
//	biglock run -publish 8080:80 ./examples/web
//	curl http://127.0.0.1:8080/
package main

import (
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"runtime"
)

func main() {
	address := flag.String("listen", ":80", "the `address` to listen on")
	flag.Parse()

	http.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "Hello from %s. You asked for %s.\n", runtime.GOARCH, r.URL.Path)
	})
	listener, err := net.Listen("tcp", *address)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening on", listener.Addr())
	log.Fatal(http.Serve(listener, nil))
}
