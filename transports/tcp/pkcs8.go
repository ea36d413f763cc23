package tcp

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"hash"
)

// The algorithms of RFC 8018 that openssl encrypts keys with.
const (
	oidPBES2  = "1.2.840.113549.1.5.13"
	oidPBKDF2 = "1.2.840.113549.1.5.12"
)

var (
	keyHashes = map[string]func() hash.Hash{
		"":                    sha1.New, // the default
		"1.2.840.113549.2.7":  sha1.New,
		"1.2.840.113549.2.9":  sha256.New,
		"1.2.840.113549.2.10": sha512.New384,
		"1.2.840.113549.2.11": sha512.New,
	}
	keyCiphers = map[string]struct {
		keySize int
		new     func(key []byte) (cipher.Block, error)
	}{
		"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher},
		"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
		"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
		"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
	}
)

var errKeyEncryption = errors.New("the private key is not encrypted with PBKDF2 and AES-CBC or 3DES; " +
	"convert it with `openssl pkcs8 -topk8 -v2 aes-256-cbc`")

// An encryptedKey is an EncryptedPrivateKeyInfo (RFC 5958) that uses PBES2.
type encryptedKey struct {
	Scheme struct {
		ID         asn1.ObjectIdentifier
		Parameters struct {
			Derivation struct {
				ID         asn1.ObjectIdentifier
				Parameters struct {
					Salt       []byte
					Iterations int
					KeySize    int                      `asn1:"optional"`
					Hash       pkix.AlgorithmIdentifier `asn1:"optional"`
				}
			}
			Cipher struct {
				ID asn1.ObjectIdentifier
				IV []byte
			}
		}
	}
	Data []byte
}

// decryptPKCS8 does what crypto/x509 leaves out.
func decryptPKCS8(der []byte, passphrase string) ([]byte, error) {
	var key encryptedKey
	if _, err := asn1.Unmarshal(der, &key); err != nil {
		return nil, errKeyEncryption
	}
	derivation, encryption := key.Scheme.Parameters.Derivation, key.Scheme.Parameters.Cipher
	newHash, algorithm := keyHashes[derivation.Parameters.Hash.Algorithm.String()], keyCiphers[encryption.ID.String()]
	if key.Scheme.ID.String() != oidPBES2 || derivation.ID.String() != oidPBKDF2 || newHash == nil || algorithm.new == nil {
		return nil, errKeyEncryption
	}
	secret, err := pbkdf2.Key(newHash, passphrase, derivation.Parameters.Salt, derivation.Parameters.Iterations, algorithm.keySize)
	if err != nil {
		return nil, err
	}
	block, err := algorithm.new(secret)
	if err != nil {
		return nil, err
	}
	data := key.Data
	if len(encryption.IV) != block.BlockSize() || len(data) == 0 || len(data)%block.BlockSize() != 0 {
		return nil, errKeyEncryption
	}
	cipher.NewCBCDecrypter(block, encryption.IV).CryptBlocks(data, data)
	padding := int(data[len(data)-1])
	return data[:max(0, len(data)-padding)], nil
}

// isSequence reports whether der has the outline of a key, in any of its forms.
func isSequence(der []byte) bool {
	var fields []asn1.RawValue
	rest, err := asn1.Unmarshal(der, &fields)
	return err == nil && len(rest) == 0
}
