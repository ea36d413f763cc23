# The recipe of docs/tcp.md. It makes listener.pem and client.pem.
set -e
new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -days 365'
$new -subj /CN=authority -noenc -keyout ca.key -out ca.crt
for name in listener client; do
  $new -subj /CN=$name -CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE \
    -passout env:PASSPHRASE -keyout $name.key -out $name.crt
  cat $name.crt $name.key ca.crt > $name.pem
done
