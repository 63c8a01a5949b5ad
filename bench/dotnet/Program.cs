// The work of suites/dotnet.ts, on .NET's own types. Each line of input is a job's name, a number of
// threads and a count; the answer is a line with the job's result.

using System.Collections.Concurrent;
using System.Threading.Channels;

const int Capacity = 1024, Keys = 100_000, Counters = 1000, WriteEvery = 100, Mask = (1 << 20) - 1;

var stringKeys = Enumerable.Range(0, Keys).Select(i => $"key-{i}").ToArray();
var picks = Enumerable.Range(0, 2)
    .Select(seed => new Random(seed).GetItems(Enumerable.Range(0, Keys).ToArray(), Mask + 1))
    .ToArray();
var byInteger = new ConcurrentDictionary<int, int>();
var byString = new ConcurrentDictionary<string, int>();
for (var key = 0; key < Keys; key++) byString[stringKeys[key]] = byInteger[key] = key;

while (Console.ReadLine()?.Split(' ') is [var job, var threads, var count])
{
    Console.WriteLine(Run(job, int.Parse(threads), int.Parse(count)));
}

long Run(string job, int threads, int count) => job switch
{
    "blocking" => Blocking(count),
    "channel" => BoundedChannel(count),
    "queue" => PolledQueue(count),
    "integerKeys" => OnThreads(threads, thread => MixIntegerKeys(picks[thread], count / threads)),
    "stringKeys" => OnThreads(threads, thread => MixStringKeys(picks[thread], count / threads)),
    "increment" => Increment(threads, count),
    "lock" => Exclusive(threads, count),
    "readMostly" => ReadMostly(threads, count),
    _ => throw new ArgumentException($"Cannot run {job}: there is no such job"),
};

static long OnThreads(int count, Func<int, long> work)
{
    var results = new long[count];
    using var start = new Barrier(count);
    var threads = Enumerable.Range(0, count).Select(i => new Thread(() =>
    {
        start.SignalAndWait();
        results[i] = work(i);
    })).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
    return results.Sum();
}

static long Blocking(int count)
{
    using var queue = new BlockingCollection<int>(Capacity);
    return OnThreads(2, thread =>
    {
        long sum = 0;
        if (thread == 0) for (var i = 0; i < count; i++) queue.Add(i);
        else for (var i = 0; i < count; i++) sum += queue.Take();
        return sum;
    });
}

static long BoundedChannel(int count)
{
    var channel = Channel.CreateBounded<int>(Capacity);
    _ = Task.Run(async () =>
    {
        for (var i = 0; i < count; i++) await channel.Writer.WriteAsync(i);
    });
    return Task.Run(async () =>
    {
        long sum = 0;
        for (var i = 0; i < count; i++) sum += await channel.Reader.ReadAsync();
        return sum;
    }).Result;
}

static long PolledQueue(int count)
{
    var queue = new ConcurrentQueue<int>();
    return OnThreads(2, thread =>
    {
        long sum = 0;
        if (thread == 0) for (var i = 0; i < count; i++) queue.Enqueue(i);
        else for (var taken = 0; taken < count;)
        {
            if (!queue.TryDequeue(out var item)) continue;
            sum += item;
            taken++;
        }
        return sum;
    });
}

static int ValueAt(int step, int key) => (step & 2) != 0 ? key : key + Keys;
static bool Fits(int value, int key) => value == key || value == key + Keys;

long MixIntegerKeys(int[] keys, int count)
{
    long right = 0;
    for (var i = 0; i < count; i++)
    {
        var key = keys[i & Mask];
        if (i % 10 == 0) byInteger[key] = ValueAt(i, key);
        else if (!Fits(byInteger[key], key)) continue;
        right++;
    }
    return right;
}

long MixStringKeys(int[] keys, int count)
{
    long right = 0;
    for (var i = 0; i < count; i++)
    {
        var key = keys[i & Mask];
        if (i % 10 == 0) byString[stringKeys[key]] = ValueAt(i, key);
        else if (!Fits(byString[stringKeys[key]], key)) continue;
        right++;
    }
    return right;
}

long Increment(int threads, int count)
{
    var counts = new ConcurrentDictionary<string, int>();
    OnThreads(threads, thread =>
    {
        var keys = picks[thread];
        for (var i = 0; i < count / threads; i++)
        {
            counts.AddOrUpdate(stringKeys[keys[i & Mask] % Counters], 1, static (_, old) => old + 1);
        }
        return 0;
    });
    return counts.Values.Sum();
}

static long Exclusive(int threads, int count)
{
    var exclusive = new Lock();
    long total = 0;
    OnThreads(threads, _ =>
    {
        for (var i = count / threads; i > 0; i--) lock (exclusive) total++;
        return 0;
    });
    return total;
}

static long ReadMostly(int threads, int count)
{
    using var shared = new ReaderWriterLockSlim();
    long total = 0;
    OnThreads(threads, _ =>
    {
        for (int i = 0, share = count / threads; i < share; i++)
        {
            if (i % WriteEvery == 0)
            {
                shared.EnterWriteLock();
                total += WriteEvery;
                shared.ExitWriteLock();
            }
            else
            {
                shared.EnterReadLock();
                shared.ExitReadLock();
            }
        }
        return 0;
    });
    return total;
}
