"""Raw files from outside the lab's folder: other disks, shares, and FTP, SFTP and S3 servers."""
