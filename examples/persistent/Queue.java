// A queue with the service rate that it is sent. Each line has a ticket, a rate and a seed.
class Queue {
    public static void main(String[] arguments) {
        for (var input = new java.util.Scanner(System.in); input.hasNextLine(); ) {
            String[] fields = input.nextLine().split("\t");
            var random = new java.util.SplittableRandom(Long.parseLong(fields[2]));
            double rate = Double.parseDouble(fields[1]), wait = 0, mean = 0;
            for (int job = 0; job < 5000; job++) {
                wait = Math.max(wait + random.nextExponential() / rate - random.nextExponential(), 0);
                mean += wait / 5000;
            }
            System.out.println(fields[0] + " cost=" + (rate + mean) + " wait=" + mean);
        }
    }
}
