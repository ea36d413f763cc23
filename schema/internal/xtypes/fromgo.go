package xtypes

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
)

// FromGo describes a Go struct from its fields and their `dds` tags. An error
// names the field that has no counterpart in DDS.
func FromGo(goType reflect.Type) (*Type, error) {
	if goType.Kind() != reflect.Struct {
		return nil, fmt.Errorf("%v: a topic's type must be a struct", goType)
	}
	path := cmp.Or(goType.Name(), "struct")
	t, err := describe(goType, path, nil)
	if err != nil {
		return nil, err
	}
	if !isScopedName(t.Name) {
		return nil, fmt.Errorf("%s: the type needs a name: add a field _ struct{} `dds:\"Name\"`", path)
	}
	return t, nil
}

// describe converts goType, which is found at path within the enclosing types.
func describe(goType reflect.Type, path string, enclosing []reflect.Type) (*Type, error) {
	if slices.Contains(enclosing, goType) {
		return nil, fmt.Errorf("%s: %v contains itself, and recursive types are not supported", path, goType)
	}
	enclosing = append(enclosing, goType)

	kind, err := kindOf(goType)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	t := &Type{Kind: kind}
	if kind == Array {
		if t.Length = goType.Len(); t.Length == 0 {
			return nil, fmt.Errorf("%s: an array needs at least one element", path)
		}
	}
	switch kind {
	case Array, Sequence:
		t.Element, err = describe(goType.Elem(), path, enclosing)
	case Struct:
		err = describeFields(t, goType, path, enclosing)
	default:
	}
	return t, err
}

func describeFields(t *Type, goType reflect.Type, path string, enclosing []reflect.Type) error {
	t.Name = goType.Name()
	hasTypeTag := false
	for field := range goType.Fields() {
		tag, place := field.Tag.Get("dds"), path+"."+field.Name
		switch {
		case tag == "-", field.Name == "_" && tag == "":
		case field.Name == "_":
			if hasTypeTag {
				return fmt.Errorf("%s: only one blank field may describe the type", place)
			}
			hasTypeTag = true
			if err := applyTypeTag(t, tag); err != nil {
				return fmt.Errorf("%s: %w", place, err)
			}
		default:
			member, err := describeMember(field, place, enclosing)
			if err != nil {
				return err
			}
			if slices.ContainsFunc(t.Members, func(m Member) bool { return m.Name == member.Name }) {
				return fmt.Errorf("%s: another member is already named %q", place, member.Name)
			}
			t.Members = append(t.Members, member)
		}
	}
	if len(t.Members) == 0 {
		return fmt.Errorf("%s: a struct needs at least one member", path)
	}
	return nil
}

func describeMember(field reflect.StructField, path string, enclosing []reflect.Type) (Member, error) {
	tag, err := parseMemberTag(field.Tag.Get("dds"))
	switch {
	case err != nil:
		return Member{}, fmt.Errorf("%s: %w", path, err)
	case !field.IsExported():
		// Skipping it silently would shift every later member on the wire.
		return Member{}, fmt.Errorf("%s: the field is unexported: export it, or leave it out with `dds:\"-\"`", path)
	case field.Anonymous && tag.name == "":
		return Member{}, fmt.Errorf("%s: embedding is not inheritance: name the field in its tag to nest it", path)
	}
	t, err := describe(field.Type, path, enclosing)
	if err != nil {
		return Member{}, err
	}
	if tag.bound > 0 {
		bounded := t
		for bounded.Kind == Array {
			bounded = bounded.Element
		}
		if bounded.Kind != String && bounded.Kind != Sequence {
			return Member{}, fmt.Errorf("%s: only strings and slices have a bound, not %v", path, field.Type)
		}
		bounded.Bound = tag.bound
	}
	return Member{Name: cmp.Or(tag.name, field.Name), Type: t, Key: tag.key, GoField: field.Index[0]}, nil
}

func kindOf(goType reflect.Type) (Kind, error) {
	switch goType.Kind() {
	case reflect.Bool:
		return Bool, nil
	case reflect.Int8:
		return Int8, nil
	case reflect.Uint8:
		return Uint8, nil
	case reflect.Int16:
		return Int16, nil
	case reflect.Uint16:
		return Uint16, nil
	case reflect.Int32:
		return Int32, nil
	case reflect.Uint32:
		return Uint32, nil
	case reflect.Int64:
		return Int64, nil
	case reflect.Uint64:
		return Uint64, nil
	case reflect.Float32:
		return Float32, nil
	case reflect.Float64:
		return Float64, nil
	case reflect.String:
		return String, nil
	case reflect.Array:
		return Array, nil
	case reflect.Slice:
		return Sequence, nil
	case reflect.Struct:
		return Struct, nil
	case reflect.Int, reflect.Uint, reflect.Uintptr:
		return 0, fmt.Errorf("%v has no fixed size: use a type such as int32 or uint64", goType)
	case reflect.Pointer:
		return 0, errors.New("a pointer cannot be encoded: use the value itself")
	case reflect.Map:
		return 0, errors.New("a map cannot be encoded: use a slice of structs")
	default:
		return 0, fmt.Errorf("%v cannot be encoded: leave it out with `dds:\"-\"`", goType)
	}
}
