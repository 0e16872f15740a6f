package executable

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
)

// A File is something to put in a guest's file system.
type File struct {
	Path     string // in the guest
	Contents []byte
}

// A location is a path in a Root, and the one that stands for it in the guest.
type location struct{ source, guest string }

// An object is an executable or a library.
type object struct {
	location
	linkage
	inherited []location // the DT_RPATH folders of the objects that led to it
}

// Load returns the executable at name in the root, to be put at guestPath,
// and after it its interpreter and all the libraries that it needs. Each has a
// path at which the guest's loader finds it with no ld.so.cache. An error does
// not name the executable.
func (r Root) Load(arch, name, guestPath string) ([]File, error) {
	contents, err := r.ReadFile(name)
	if err != nil {
		return nil, err
	}
	if err := Check(contents, arch); err != nil {
		return nil, err
	}
	if name, err = r.Resolve(name); err != nil { // an executable's $ORIGIN is where it really is
		return nil, err
	}
	search := search{root: r, arch: arch, loaded: map[string]bool{}}
	if err := search.add(location{name, guestPath}, nil); err != nil {
		return nil, err
	}
	if interpreter := path.Join("/", search.objects[0].interpreter); interpreter != "/" {
		if err := search.add(location{interpreter, interpreter}, nil); err != nil {
			return nil, fmt.Errorf("it needs the loader %s: %w: install that, or link the program statically", interpreter, err)
		}
	}
	// The loader too goes breadth first, and loads each name once.
	for done := 0; done < len(search.objects); done++ { //nolint:intrange // the list grows
		for _, library := range search.objects[done].needed {
			if err := search.find(library, search.objects[done]); err != nil {
				return nil, err
			}
		}
	}
	return search.files, nil
}

// A search is the state of one Load.
type search struct {
	root    Root
	arch    string
	objects []object
	files   []File
	loaded  map[string]bool // by DT_NEEDED and DT_SONAME
}

func (s *search) add(at location, inherited []location) error {
	contents, err := s.root.ReadFile(at.source)
	if err != nil {
		return err
	}
	file, err := parse(contents, s.arch)
	if err != nil {
		return err
	}
	linkage, err := readLinkage(file, contents)
	if err != nil {
		return err
	}
	s.loaded[linkage.name] = true
	s.objects = append(s.objects, object{at, linkage, inherited})
	s.files = append(s.files, File{at.guest, contents})
	return nil
}

// find adds a library, which it seeks in the order that ld.so(8) gives.
func (s *search) find(library string, user object) error {
	if s.loaded[library] {
		return nil
	}
	s.loaded[library] = true
	folders, inherited := user.expand(user.runpath), user.inherited
	if user.runpath == nil {
		inherited = slices.Concat(user.expand(user.rpath), inherited)
		folders = inherited
	}
	var candidates []location
	for _, folder := range slices.Concat(folders, s.usualFolders()) {
		candidates = append(candidates, location{folder.source + "/" + library, path.Join(folder.guest, library)})
	}
	if strings.Contains(library, "/") {
		candidates = user.expand([]string{library})
	}
	for _, candidate := range candidates {
		if _, err := s.root.Resolve(candidate.source); err != nil {
			continue
		}
		switch err := s.add(candidate, inherited); {
		case err == nil:
			return nil
		case !errors.Is(err, errForeign):
			return fmt.Errorf("its library %s: %w", candidate.source, err)
		}
	}
	return fmt.Errorf("%s needs the library %s, and there is none for %s on its RUNPATH or in the usual folders: "+
		"install it, or link the program statically", path.Base(user.guest), library, architectures[s.arch].name)
}

// expand replaces $ORIGIN. It drops a path that depends on the working directory.
func (o object) expand(paths []string) (expanded []location) {
	for _, text := range paths {
		from := func(file string) string {
			return strings.NewReplacer("${ORIGIN}", path.Dir(file), "$ORIGIN", path.Dir(file)).Replace(text)
		}
		if path.IsAbs(from(o.guest)) {
			expanded = append(expanded, location{from(o.source), path.Clean(from(o.guest))})
		}
	}
	return expanded
}

func (s *search) usualFolders() (folders []location) {
	triplet := architectures[s.arch].triplet
	// Only its cache leads the host's loader to these, so their libraries move.
	for _, folder := range []string{"/usr/local/lib/" + triplet, "/usr/local/lib"} {
		folders = append(folders, location{folder, "/lib/" + triplet})
	}
	for _, folder := range []string{"/lib/" + triplet, "/usr/lib/" + triplet, "/lib64", "/usr/lib64", "/lib", "/usr/lib"} {
		folders = append(folders, location{folder, folder})
	}
	return folders
}
