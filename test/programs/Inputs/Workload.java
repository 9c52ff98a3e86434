// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// Threads, direct buffers and zlib: what a JVM takes from malloc, besides the
// memory of its compilers.

import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.zip.DataFormatException;
import java.util.zip.Deflater;
import java.util.zip.Inflater;

public class Workload {
  static boolean survivesRoundTrip(int size) {
    ByteBuffer plain = ByteBuffer.allocateDirect(size);
    for (int i = 0; i < size; i++) plain.put(i, (byte) (i % 251));
    ByteBuffer packed = ByteBuffer.allocateDirect(size + 1024);
    Deflater deflater = new Deflater();
    deflater.setInput(plain.duplicate());
    deflater.finish();
    deflater.deflate(packed);
    deflater.end();
    ByteBuffer unpacked = ByteBuffer.allocateDirect(size);
    Inflater inflater = new Inflater();
    inflater.setInput(packed.flip());
    try {
      inflater.inflate(unpacked);
    } catch (DataFormatException e) {
      return false;
    } finally {
      inflater.end();
    }
    return unpacked.flip().equals(plain);
  }

  public static void main(String[] arguments) throws InterruptedException {
    AtomicInteger intact = new AtomicInteger();
    Thread[] threads = new Thread[8];
    for (int t = 0; t < threads.length; t++) {
      threads[t] = new Thread(() -> {
        for (int i = 1; i <= 50; i++)
          if (survivesRoundTrip(i * i * 100)) intact.incrementAndGet();
        System.gc();
      });
      threads[t].start();
    }
    for (Thread thread : threads) thread.join();
    System.out.println("intact " + intact);
  }
}
